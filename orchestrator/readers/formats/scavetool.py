"""The CSV that OMNeT++'s scavetool exports: a row for each attribute and for each whole vector."""

import numpy as np
import polars as pl

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.readers.tables.table import Source
from mrip.workers.errors import UsageError

from .omnet import Run, Vector, vector_name

_COLUMNS = ("run", "type", "module", "name", "attrname", "attrvalue", "vectime", "vecvalue")


def is_export(data: bytes) -> bool:
    return data[:200].replace(b'"', b"").startswith(",".join(_COLUMNS[:6]).encode())


def read_export(file: str, data: bytes) -> list[Run]:
    try:
        rows = pl.read_csv(data, infer_schema=False).select(_COLUMNS).fill_null("").iter_rows()
    except pl.exceptions.ColumnNotFoundError:
        raise UsageError(f"{file} has no vectors. Export the .vec files with it.") from None
    except pl.exceptions.PolarsError as error:
        raise UsageError(f"{file} is damaged or cut short. Export it again.") from error
    runs: dict[str, Run] = {}
    for row, (label, kind, module, name, key, value, times, values) in enumerate(rows, 1):
        run = runs.setdefault(label, Run(file, f"{file}, run {label}"))
        where = f"{file}, row {row}"
        if kind == "vector":
            vector = Vector({}, _numbers(times, where), _numbers(values, where))
            vector.source = Source(where, range(1, len(vector.times) + 1), "record")
            if len(vector.times) != len(vector.values):
                raise UsageError(f"{where}: vectime and vecvalue must be of equal length.")
            run.vectors[vector_name(module, name)] = vector
        elif kind == "attr" and vector_name(module, name) in run.vectors:
            run.vectors[vector_name(module, name)].attributes[key] = value
        elif kind in ("runattr", "itervar", "config", "param") and not module:
            run.take(kind, key, value)
    return [run for run in runs.values() if run.vectors] or list(runs.values())


def _numbers(text: str, where: str) -> Floats:
    numbers = pl.Series([text]).str.extract_all(r"\S+")[0].cast(pl.Float64, strict=False)
    if numbers.null_count():
        raise UsageError(f"{where}: a vector must be numbers with spaces between them.")
    return np.asarray(numbers)
