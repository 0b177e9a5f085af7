"""The inputs of a sensitivity study, read and checked before anything is simulated."""

import math
import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.uncertainty.inputs import FEWEST_VALUES, FromData, serial_correlation
from mrip.algorithms.uncertainty.spread import rank_of_ends
from mrip.orchestrator.options import laws
from mrip.orchestrator.options import parsers as read
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.study.sensitivity.inputs import Inputs, Swing
from mrip.workers.errors import UsageError
from mrip.workers.models import parameters
from mrip.workers.models.model import Function, Model
from mrip.workers.models.programs.program import Program

MOST_VALUES = 1_000_000


def of_function(function: Function, options: SensitivityOptions) -> Inputs:
    unknown = [*options.inputs("uncertain"), *options.inputs("data")]
    for name in sorted(function.params.keys() & unknown):
        raise UsageError(f"{name} is both set and uncertain. Leave out one of the two.")
    named = dict.fromkeys([*unknown, *options.inputs("swing")])
    parameters.check(function.loaded, {**named, **function.params})
    return _inputs(function, options)


def of_program(program: Program, options: SensitivityOptions) -> Inputs:
    if options.data:
        raise UsageError("--data needs a Python model. For a program, give --uncertain or --swing.")
    for name in (*options.inputs("uncertain"), *options.inputs("swing")):
        program.check_place(name)
    return _inputs(program, options)


def files_of(options: SensitivityOptions) -> list[Path]:
    texts = (given for given in options.inputs("data").values() if isinstance(given, str))
    return [_file_and_column(text)[0].absolute() for text in texts]


def _inputs(model: Model, options: SensitivityOptions) -> Inputs:
    if options.draws and not rank_of_ends(options.draws, options.confidence):
        fewest = math.ceil(round(2 / (1 - options.confidence), 6)) - 1
        raise UsageError(f"--draws must be {fewest:,} or more for an interval at this confidence.")
    samples = {name: _sample(name, given) for name, given in options.inputs("data").items()}
    given: dict[str, object] = {
        name: FromData(values, []).given for name, values in samples.items()
    }
    given |= {name: _median(name, law) for name, law in options.inputs("uncertain").items()}
    known = {**model.parameters(), **given}
    for name, swing in options.inputs("swing").items():
        if known.get(name) is None and isinstance(swing, tuple):
            given[name] = sum(swing) / 2
    model = model.with_inputs(given)
    swings = [
        swing
        for name, moves in options.inputs("swing").items()
        for swing in _swings(model, name, moves)
    ]
    return Inputs(model, swings, options.inputs("uncertain"), samples)


def _median(name: str, law: Any) -> float:
    median = laws.frozen(law).ppf(0.5)
    if np.ndim(median) or not math.isfinite(median):
        raise UsageError(f"--uncertain {name}: the law has no single median. Check its arguments.")
    return float(median)


def _swings(model: Model, name: str, moves: str | tuple[float, float]) -> list[Swing]:
    """An input moved down, and then up. A sample is scaled."""
    value = model.parameters().get(name)
    factors = [1 + sign * read.share(moves) for sign in (-1, 1)] if isinstance(moves, str) else []
    if factors and isinstance(value, np.ndarray):
        return [Swing(name, float(factor * value.mean()), factor * value) for factor in factors]
    if value is None:
        raise UsageError(
            f"--swing {name}: it has no value to take a share of. Give {name}=LOW,HIGH."
        )
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise UsageError(
            f"--swing {name}: it is no number. A sample takes a share, such as 10%. For other "
            "values, use `mrip compare`."
        )
    ends = sorted(factor * float(value) for factor in factors) if factors else moves
    moved: list[Any] = [model.with_inputs({name: end}).parameters()[name] for end in ends]
    if factors and value in moved:
        raise UsageError(
            f"--swing {name}={moves} leaves it at {value}. Give its low and high values instead."
        )
    return [Swing(name, float(end), end) for end in moved]


def _sample(name: str, given: Any) -> Floats:
    if isinstance(given, str):
        # The reader needs Polars, which is slow to import.
        from mrip.orchestrator.readers.sample import read_sample

        values = read_sample(*_file_and_column(given))
    else:
        values = _array(name, given)
    if not FEWEST_VALUES <= len(values) <= MOST_VALUES:
        too_few = "Resampling so few would understate the doubt: give a law with --uncertain"
        remedy = too_few if len(values) < FEWEST_VALUES else "Take a part of them at random"
        raise UsageError(
            f"--data {name} has {len(values):,} values, and needs {FEWEST_VALUES} to "
            f"{MOST_VALUES:,}. {remedy}."
        )
    correlated = serial_correlation(values)
    if correlated:
        lag, correlation = correlated
        raise UsageError(
            f"--data {name}: the values are correlated in their order ({correlation:.2f} at a lag "
            f"of {lag}), and resampling takes them to be independent, so the interval would be "
            "wrong. Use values that lie far apart, or give a law with --uncertain. If the rows "
            "are only grouped, and their order is not one of time, sort the values."
        )
    return values


def _array(name: str, given: Any) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise UsageError(f"--data {name} must be a list or an array of numbers.") from None
    if values.ndim != 1:
        raise UsageError(f"--data {name} must be one column, and has the shape {values.shape}.")
    if not np.isfinite(values).all():
        raise UsageError(f"--data {name} has values that are missing or infinite. Remove them.")
    return values


def _file_and_column(text: str) -> tuple[Path, str | None]:
    """The text is split at the colon after which the file's name ends, if there is one."""
    colons = [place for place, character in enumerate(text) if character == ":"]
    for place in () if os.path.exists(text) else reversed(colons):
        if os.path.isfile(text[:place]):
            return Path(text[:place]), text[place + 1 :]
    return Path(text), None
