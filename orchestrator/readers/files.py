"""Reading a set of files or data frames, each by the reader for its kind."""

import os
from collections.abc import Sequence
from pathlib import Path

from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.workers.errors import UsageError

from .arrays import read_arrays, read_npy
from .formats import lammps, omnet, scavetool, simmer, stan, vectors, xvg
from .layout.parts import join_parts
from .layout.replications import arrange
from .limits import check_bytes
from .recording import Recording, natural
from .tables.frames import WORKBOOKS, from_frame, is_frame, read_parquet, workbook_text
from .tables.table import Table, stacked
from .text.decoding import read_text
from .text.delimited import parse
from .text.header import sniff


def read_files(files: Sequence[Path], options: AnalysisOptions) -> Recording:
    """Files are taken in the order of their names, so a shell's own order changes nothing."""
    paths = sorted(files, key=lambda path: natural(str(path)))
    _check(paths)
    recording = Recording()
    tables: list[Table] = []
    runs: list[omnet.Run] = []
    for path in paths:
        try:
            content = _read(path, options, recording)
        except OSError as error:
            raise UsageError(f"cannot read {path}: {error.strerror}.") from None
        if isinstance(content, Table):
            tables.append(content)
        else:
            runs += content
        if sum(map(bool, (tables, runs, recording.replications))) > 1:
            raise UsageError(
                f"{paths[0]} and {path} are files of different kinds. Give one kind only."
            )
    if tables:
        _add_tables(tables, options, recording)
    elif not recording.replications:
        omnet.add_runs(runs, options, recording)
    return recording


def read_data(data: object, options: AnalysisOptions) -> tuple[Recording, list[Path]]:
    """Whatever `mrip.analyze` is given, and the files that it names."""
    items = data if isinstance(data, list | tuple) and data and not is_frame(data) else [data]
    files = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    if len(files) == len(items):
        return read_files(files, options), files
    if not all(map(is_frame, items)):
        options.refuse_columns()
        return read_arrays(data, options), []
    recording = Recording()
    names = [f"data[{place}]" for place in range(len(items))] if items[1:] else ["data"]
    tables = [from_frame(frame, name, recording) for frame, name in zip(items, names, strict=True)]
    _add_tables(tables, options, recording)
    return recording, []


def _add_tables(tables: Sequence[Table], options: AnalysisOptions, recording: Recording) -> None:
    table = stacked(join_parts(tables, options, recording))
    arrange(simmer.with_waits(table, recording), options, recording)


def _check(paths: Sequence[Path]) -> None:
    seen: dict[Path, Path] = {}
    for path in paths:
        if path.is_dir():
            raise UsageError(f"{path} is a folder. Name the files in it, as in {path / '*.csv'}.")
        if seen.setdefault(path.resolve(), path) is not path:
            raise UsageError(f"{path} is named twice.")
        if not path.exists():
            raise UsageError(f"there is no file {path}.")
    what = f"{paths[0]} and the other files" if len(paths) > 1 else str(paths[0])
    check_bytes(what, sum(path.stat().st_size for path in paths))


def _read(path: Path, options: AnalysisOptions, recording: Recording) -> Table | list[omnet.Run]:
    file = str(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".npy":
        options.refuse_columns()
        read_npy(path, options, recording)
        return []
    if suffix in (".parquet", ".pq"):
        return read_parquet(path, recording)
    data = workbook_text(path, recording) if suffix in WORKBOOKS else read_text(path)
    if suffix == ".vec":
        return vectors.read_vec(file, data, recording)
    if scavetool.is_export(data):
        return scavetool.read_export(file, data)
    if xvg.is_xvg(data):
        data, dialect = xvg.read_xvg(file, data)
    elif lammps.is_log(data):
        data, dialect = lammps.read_log(file, data, recording)
    else:
        lammps.refuse_blocks(file, data)
        data = stan.without_adaptation(data, recording)
        decimal = "point" if suffix in WORKBOOKS else options.decimal
        dialect = sniff(file, data, decimal, recording)
    return parse(file, data, dialect, options.decimal, recording)
