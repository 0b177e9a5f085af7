"""The record from which every view is drawn, whether live or read from a run folder."""

from typing import NamedTuple, NotRequired, TypedDict


class Workload(NamedTuple):
    """The work of an inquiry, in records, from which its time is forecast."""

    replicated: float = 0.0
    """What the replications have reported."""
    besides: float = 0.0
    """The scout's whole way, and what replications made before they were given up for fewer."""
    scout_left: float = 0.0
    """What the scout has yet to make, which no other worker can share."""
    a_step: float = 1.0
    """What one replication makes with each step of the model."""
    least: float = 0.0
    """What the replications must make in the shortest run, unless the user has set its length."""


class Interval(TypedDict):
    value: float
    low: float
    high: float


class OutputProgress(TypedDict):
    phase: str
    unit: str
    length: float
    warmup: float | None
    estimates: dict[str, Interval]
    share: float | None
    """How much of the run that this output needs has been done."""
    seconds_left: float | None
    edges: list[float]
    means: list[float]
    """The mean across replications between each two `edges`."""
    replications: NotRequired[int]
    """How many a terminating run has so far."""


class Waiting(TypedDict):
    replication: int | None
    """None until the worker's node has said which."""
    seconds: float


class Leaderboard(TypedDict):
    count: int
    tally: str
    rows: list[list[str]]
    """The headings, and then the leading scenarios of a comparison."""


class Progress(TypedDict):
    format: NotRequired[int]
    name: str
    status: str
    activity: str
    """What is going on besides simulating, such as `starting workers`; else empty."""
    host: str
    pid: int
    heartbeat: float
    elapsed: float
    confidence: float
    replications: int
    workers: int
    nodes: int
    simulated: int
    rate: float
    waiting: Waiting | None
    """A replication that has not returned from the model for a while."""
    outputs: dict[str, OutputProgress]
    leaderboard: NotRequired[Leaderboard]
    scouts: NotRequired[list[float]]
    """For each scout that is running, the fraction of its way that it has come."""
