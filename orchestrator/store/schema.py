"""What the readers of a run folder rely on in each document. Further keys are allowed."""

import json
import math
from typing import Any, NotRequired, Required, TypedDict

import msgspec

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.result import FORMAT, Result
from mrip.orchestrator.study.progress import Progress

_Row = tuple[float, float, float, float]


class Options(TypedDict, total=False):
    """The options that a report describes."""

    seed: Required[int]
    replications: int
    method: str
    confidence: float
    estimate: list[str] | dict[str, list[str]]
    precision: float | dict[str, float] | None
    abs_precision: float | dict[str, float] | None
    ks_alpha: float
    ks_ratio: int
    epsilon: float | None
    max_cycle: float | None
    min_mean_cycle: float | None
    cycle_moment: tuple[float, float] | None
    states: int | None
    birth_death: bool
    until: float | str | None
    minimize: str | None
    maximize: str | None
    require: list[str]
    tolerance: float | str | dict[str, float | str] | None


class Settings(TypedDict):
    name: str
    started: float
    command: str
    model: list[str] | None
    directory: str
    sources: dict[str, str]
    options: Options
    versions: NotRequired[dict[str, str]]


class OutputTraces(TypedDict):
    edges: list[float]
    means: list[float]
    instants: list[float]
    early: list[float]
    late: list[float]
    bands: list[list[float]]
    ks: list[_Row]
    intervals: dict[str, list[_Row]]
    tail: NotRequired[list[tuple[float, float]]]


class Traces(TypedDict):
    outputs: dict[str, dict[str, Any]]
    """Each is `OutputTraces`, or is empty for an output that has no data yet."""


class ReplicationMeans(TypedDict):
    values: list[float | None]
    weights: list[float | None]


class Replications(TypedDict):
    result: int
    """A checksum of the result that they belong to."""
    outputs: list[ReplicationMeans | None]
    """In the order of that result's scenarios and outputs."""


class Checkpoints(TypedDict):
    code: str
    reached: int
    checksums: dict[str, int]


DOCUMENTS: dict[str, Any] = {
    "settings": Settings,
    "result": Result,
    "progress": Progress,
    "traces": Traces,
    "replications": Replications,
    "checkpoints": Checkpoints,
}


def decode(name: str, data: bytes) -> dict[str, Any]:
    """Parse a document and, unless its format is newer, check it against its schema."""
    document: dict[str, Any] = json.loads(data, parse_float=_finite, parse_constant=_finite)
    if int(document["format"]) > FORMAT:
        return document
    compared = name == "result" and document.get("scenarios")
    msgspec.convert(document, Comparison if compared else DOCUMENTS[name])
    if name == "traces":
        for traces in filter(None, document["outputs"].values()):
            if bands := msgspec.convert(traces, OutputTraces)["bands"]:
                msgspec.convert(bands, tuple[Any, Any, Any, Any, Any])
    return document


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(f"{text} is not a finite number")
    return number
