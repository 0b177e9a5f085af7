"""Replications from arrays, in memory or in .npy files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import TIME_ADVICE, Floats, holds_times
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import RecordedPath
from mrip.workers.models.yields import PLAIN, Hold
from mrip.workers.runtime.buffer import LARGEST

from .limits import check_shape
from .recording import LOPSIDED, Recording, Replication, are_uneven, listed


def read_npy(path: Path, options: AnalysisOptions, recording: Recording) -> None:
    """Add a file's replications to the recording."""
    arrays = saved_in(path)
    if len(arrays) > 1:
        recording.note(f"{path} holds {len(arrays):,} arrays, saved one after another")
    for number, array in enumerate(arrays, 1):
        source = f"{path}, array {number}" if arrays[1:] else str(path)
        for label, series in _replications(array, source, options, recording).items():
            recording.add(Replication(label, {PLAIN: series}))


def saved_in(path: Path) -> list[NDArray[Any]]:
    """`numpy.save` may have been called many times on one open file."""
    arrays: list[NDArray[Any]] = []
    with path.open("rb") as file:
        try:
            while file.peek(1) or not arrays:
                arrays.append(np.lib.format.read_array(file, allow_pickle=False))
        except Exception as error:  # a damaged header raises errors of many kinds
            after = f", after its first {len(arrays):,} array(s)" if arrays else ""
            raise UsageError(
                f"{path} is not a .npy file of plain numbers{after} ({error})."
            ) from None
    check_shape(str(path), sum(array.size for array in arrays), 1)
    return arrays


def read_arrays(data: object, options: AnalysisOptions) -> Recording:
    """The replications of one output, or a mapping from the names of several to theirs."""
    recording = Recording()
    named = data if isinstance(data, Mapping) else {PLAIN: data}
    if not named or not all(isinstance(name, str) for name in named):
        raise UsageError("a dict of data must lead from the names of outputs to their arrays.")
    outputs = {}
    for name in [name for name in named if options.wants(name)] or named:
        label = f"data[{name!r}]" if named is data else "data"
        outputs[name] = _replications(named[name], label, options, recording)
    if len(set(map(len, outputs.values()))) > 1:
        raise UsageError(f"the outputs {listed(outputs)} must have as many replications each.")
    for parts in zip(*(replications.items() for replications in outputs.values()), strict=True):
        labels, paths = zip(*parts, strict=True)
        recording.add(Replication(labels[0], dict(zip(outputs, paths, strict=True))))
    return recording


def _replications(
    data: Any, label: str, options: AnalysisOptions, recording: Recording
) -> dict[str, RecordedPath]:
    """One output's replications, each under a label that says where it came from."""
    if isinstance(data, list | tuple) and data and not np.isscalar(data[0]):
        return {f"{label}[{i}]": _series(run, f"{label}[{i}]") for i, run in enumerate(data)}
    if isinstance(data, Hold):
        return {label: _series(data, label)}
    array = _numbers(data, label)
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape and not options.columns):
        return {label: RecordedPath(array.ravel())}
    if array.ndim != 2 or options.columns == "outputs":
        raise UsageError(
            f"{label} has the shape {array.shape}, where an array must be one output, with a row "
            "or a column for each replication."
        )
    rows, columns = array.shape
    if options.columns is None and columns < rows < LOPSIDED * columns:
        raise UsageError(
            f"{label} has {rows:,} rows and {columns:,} columns, and either may be the "
            "replications. Give --columns replications or --columns observations."
        )
    if options.columns == "replications" or (options.columns is None and rows > columns):
        if options.columns is None:
            recording.note("each column is a replication, as there are far more rows")
        return {f"{label}[:, {i}]": RecordedPath(column) for i, column in enumerate(array.T)}
    return {f"{label}[{i}]": RecordedPath(row) for i, row in enumerate(array)}


def _series(data: object, label: str) -> RecordedPath:
    values = _numbers(data.value if isinstance(data, Hold) else data, label)
    if values.ndim != 1:
        raise UsageError(f"{label} has the shape {values.shape}; a replication has one dimension.")
    if not isinstance(data, Hold):
        return RecordedPath(values)
    durations = _numbers(data.duration, f"{label}.duration")
    if durations.shape not in ((), values.shape) or (durations < 0).any():
        raise UsageError(f"{label} needs one duration for each value, and none may be negative.")
    return RecordedPath(values, np.broadcast_to(durations, values.shape))


def _numbers(data: Any, label: str) -> Floats:
    """The data as floats, or an error that names the first value which cannot be analysed."""
    try:
        array = np.asarray(data)
    except ValueError:
        array = np.asarray(None)
    if holds_times(array):
        raise UsageError(f"{label} holds dates or time spans. {TIME_ADVICE}.")
    if array.dtype.kind not in "biuf" or np.ma.is_masked(data):
        raise UsageError(f"{label} must be an array of real numbers, with none missing.")
    timed = hasattr(data, "iloc") and data.index.dtype.kind in "fmM"
    if timed and are_uneven(np.diff(data.index.values).astype(float)):
        raise UsageError(f"{label} has uneven times as its index. Give it in a data frame.")
    if not array.size:
        raise UsageError(f"{label} holds no data.")
    array = array.astype(float, copy=False)
    if not (array.min() >= -LARGEST and array.max() <= LARGEST):
        place = np.unravel_index(np.argmin(abs(array) <= LARGEST), array.shape)
        raise UsageError(
            f"{label}[{', '.join(map(str, place))}] is {array[place]}, where it must be a number "
            f"within ±{LARGEST:g}."
        )
    return array
