"""The scenarios of a comparison, each as a model with its own parameters."""

import dataclasses
import inspect
import itertools
import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from mrip.orchestrator.comparison import NAME, label
from mrip.orchestrator.options.comparing import MOST_SCENARIOS, TOO_MANY, CompareOptions
from mrip.workers.errors import UsageError
from mrip.workers.models import parameters
from mrip.workers.models.model import Function, Model
from mrip.workers.models.programs.program import Program

Scenarios: TypeAlias = list[tuple[Mapping[str, object], Model, str | None]]
"""For each scenario, the parameters that are varied, its model, and its name if it has one."""

# A comma inside brackets or quotes is part of its value.
_PIECES = re.compile(r"""'[^']*'|"[^"]*"|.""", re.DOTALL)


class _Text(str):
    """A value as it was typed, which has yet to be read."""


class _Row(NamedTuple):
    name: str | None
    given: Mapping[str, object]
    """The parameters that it does not leave as they are."""


def of_function(function: Function, options: CompareOptions) -> Scenarios:
    known, takes_any = parameters.accepted(function.loaded)
    rows = _rows(options, list(dict.fromkeys([*known, *function.params])), takes_any=takes_any)
    varied = _varied(rows)
    for name in varied:
        if name in function.params and all(name in row.given for row in rows):
            raise UsageError(f"{name} is both set and varied. Leave out one of the two.")
    declared = inspect.signature(function.loaded).parameters if known else {}
    unchanged = {name: declared[name].default for name in known} | dict(function.params)
    scenarios: Scenarios = []
    for number, row in enumerate(rows, 1):
        try:
            given = _read(function.loaded, row.given)
        except UsageError as error:
            raise UsageError(f"with {row.name}, {error}" if row.name else str(error)) from None
        # The default of a parameter that goes to **kwargs cannot be seen, so it shows as None.
        params = {name: given.get(name, unchanged.get(name)) for name in varied}
        for name, value in params.items():
            if value is inspect.Parameter.empty:
                raise _no_value(row, number, name, "it has no default. Give one, or use --set")
        every = {**function.params, **given}
        parameters.check(function.loaded, every)
        scenarios.append((params, dataclasses.replace(function, params=every), row.name))
    return _checked(scenarios, options)


def of_program(program: Program, options: CompareOptions) -> Scenarios:
    placeholders = re.findall(r"\{([\w.-]+)\}", " ".join(program.words))
    rows = _rows(options, list(dict.fromkeys(placeholders)), takes_any=False)
    varied = _varied(rows)
    for name in varied:
        program.check_place(name)
    scenarios: Scenarios = []
    for number, row in enumerate(rows, 1):
        for name in varied:
            if name not in row.given:
                raise _no_value(row, number, name, "a program has no defaults. Give one")
        given = {name: row.given[name] for name in varied}
        texts = {name: str(value) for name, value in given.items()}
        scenarios.append((_read(lambda: None, given), Program(program.words, texts), row.name))
    return _checked(scenarios, options)


def as_typed(options: CompareOptions, model: Model) -> CompareOptions | None:
    """The options as a command line would give them, or None if some value has no plain text."""
    if not isinstance(options.vary, Mapping):
        return options if isinstance(options.scenarios, str) else None
    function = model.loaded if isinstance(model, Function) else lambda: None
    texts = {}
    for name, given in options.vary.items():
        texts[name] = given
        if not isinstance(given, str):
            texts[name] = text = ",".join(
                value if isinstance(value, str) else repr(value) for value in given
            )
            try:
                reread = [_read(function, {name: value})[name] for value in _values(name, text)]
            except UsageError:
                return None
            if repr(reread) != repr(list(given)):
                return None
    return dataclasses.replace(options, vary=texts)


def _rows(options: CompareOptions, known: Collection[str], *, takes_any: bool) -> list[_Row]:
    if isinstance(options.scenarios, str | Path):
        # The reader needs Polars, which is slow to import.
        from mrip.orchestrator.readers.scenarios import read_scenarios

        table = read_scenarios(Path(options.scenarios), known, takes_any=takes_any)
        return _named([{name: _Text(text) for name, text in row.items()} for row in table], known)
    if options.scenarios:
        return _named(list(options.scenarios), known)
    if not isinstance(options.vary, Mapping) or not options.vary:
        raise UsageError("say what to compare, as in --vary nurses=3,4 or --scenarios FILE.")
    lists = [
        _values(name, value) if isinstance(value, str) else list(value)
        for name, value in options.vary.items()
    ]
    count = math.prod(map(len, lists))
    if count > MOST_SCENARIOS:
        raise UsageError(f"--vary gives {count:,} combinations, {TOO_MANY}. Try a coarser grid.")
    combinations = itertools.product(*lists)
    return [_Row(None, dict(zip(options.vary, values, strict=True))) for values in combinations]


def _named(table: Sequence[Mapping[str, object]], known: Collection[str]) -> list[_Row]:
    """The rows, each with its name taken out, unless that is one of the `known` parameters."""
    rows = []
    for cells in table:
        given = dict(cells)
        name = None if NAME in known else given.pop(NAME, None)
        on_one_line = "" if name is None else " ".join(str(name).split())
        rows.append(_Row(on_one_line or None, given))
    for name, count in Counter(row.name for row in rows).items():
        if name and count > 1:
            raise UsageError(f"{count} scenarios are named {name!r}. Give each a name of its own.")
    return rows


def _varied(rows: Sequence[_Row]) -> list[str]:
    names = list(dict.fromkeys(name for row in rows for name in row.given))
    if not names:
        raise UsageError("no scenario changes a parameter. Give a value to at least one.")
    return names


def _no_value(row: _Row, number: int, parameter: str, why: str) -> UsageError:
    which = repr(row.name) if row.name else number
    return UsageError(f"scenario {which} has no value for {parameter}, and {why}.")


def _values(name: str, text: str) -> list[_Text]:
    """The values in a list such as `fifo,triage`, `2..10,20` or `(1,2),(2,1)`."""
    items = [""]
    depth = 0
    for piece in _PIECES.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    values: list[str] = []
    for item in map(str.strip, items):
        if not item:
            raise UsageError(f"--vary {name}={text} has an empty value.")
        ends = re.fullmatch(r"([-+]?[\d.]*?\d)\s*\.\.+\s*([-+]?\d[\d.]*|)", item)
        option = f"--vary {name}={item}"
        values += _range(option, ends[1], ends[2], taken=len(values)) if ends else [item]
    return list(map(_Text, values))


def _range(option: str, first: str, last: str, *, taken: int) -> list[str]:
    """The whole numbers from `first` to `last`, in an `option` with `taken` values before them."""
    if not all(end.lstrip("+-").isdecimal() for end in (first, last)):
        raise UsageError(
            f"{option}: a range is of whole numbers, as in 2..10. List other values, as in "
            "0.5,0.6,0.7."
        )
    count = int(last) - int(first) + 1
    if count < 1:
        raise UsageError(f"{option} is empty. Write {last}..{first}.")
    if taken + count > MOST_SCENARIOS:
        raise UsageError(f"{option} gives {TOO_MANY}. Try a coarser grid.")
    return [str(number) for number in range(int(first), int(last) + 1)]


def _read(function: Callable[..., Any], row: Mapping[str, object]) -> dict[str, object]:
    texts = {name: str(value) for name, value in row.items() if isinstance(value, _Text)}
    return {**row, **parameters.read(function, texts, "the varied parameter")}


def _checked(scenarios: Scenarios, options: CompareOptions) -> Scenarios:
    name = options.minimize or options.maximize
    for params, _, scenario in scenarios if name in scenarios[0][0] else ():
        value = params[str(name)]
        if not isinstance(value, numbers.Real) or math.isnan(value):
            which = repr(scenario) if scenario else "a scenario"
            raise UsageError(
                f"only a number can be optimised, and {which} has {label({str(name): value})}."
            )
    return scenarios
