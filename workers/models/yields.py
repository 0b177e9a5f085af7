"""What a model may yield, besides numbers, arrays and dicts of them."""

from __future__ import annotations

import array
import enum
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Final, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

PLAIN = "value"
"""The output that a bare number belongs to."""
EVERY = "*"
"""In a dict by the names of outputs, the key of what applies to every output not named."""
MOST_OUTPUTS = 256


def block_size(done: int, smallest: int, largest: int) -> int:
    """A size that stays a small fraction of the run so far, so that little is simulated in vain."""
    return min(max(done // 16, smallest), largest)


@dataclass(slots=True)
class Observation:
    """One observation, together with the model's Markov state or a weight.

    Yield this in place of a bare number when the method "glynn-iglehart" or the option
    `regenerate_at` needs a state, and the value is continuous or is only a part of the state.
    Yield it too when observations do not count equally.

    Attributes
    ----------
    value : float
        The number that was observed.
    state : hashable, optional
        All that the model's future depends on, such as a number or a tuple.
    weight : float, optional
        What the observation counts for, which must not be negative. The mean is the sum of weight
        times value over the sum of the weights. So a fill rate is weighted by each demand.

    Examples
    --------
    A machine makes about 10 while it works, which is five sixths of the time.

    >>> import mrip
    >>> def machine(rng):
    ...     working = True
    ...     while True:
    ...         yield mrip.Observation(rng.normal(10 if working else 0), state=working)
    ...         working = rng.random() < (0.9 if working else 0.5)
    >>> result = mrip.run(machine, method="glynn-iglehart", seed=1, engine="inline")
    >>> round(result.outputs["value"].estimates["mean"].value)
    8
    """

    value: ArrayLike
    state: Hashable = None
    weight: ArrayLike | None = None


@dataclass(slots=True)
class Hold:
    """The output stayed at a value for a stretch of simulated time.

    Yield this for a level, such as the length of a queue. The output is then called held: it is
    averaged over time, and its lengths and warm-up are in simulated time.

    Attributes
    ----------
    value : float or array
        The level. An array gives several consecutive levels at once.
    duration : float or array
        How long the level lasted, which must not be negative. For an array, one for each value.
    state : hashable or sequence, optional
        The model's Markov state, as for `Observation`. For an array, one for each value.

    Examples
    --------
    A lamp is on for 3 units of time on average, and then off for 2.

    >>> import mrip
    >>> def lamp(rng):
    ...     while True:
    ...         yield mrip.Hold(1, duration=rng.exponential(3.0))
    ...         yield mrip.Hold(0, duration=rng.exponential(2.0))
    >>> output = mrip.run(lamp, seed=1, engine="inline").outputs["value"]
    >>> output.unit, round(output.estimates["mean"].value, 1)
    ('time', 0.6)
    """

    value: ArrayLike
    duration: ArrayLike
    state: object = None


class Records(list[object]):
    """Several yields for one output at once, which mrip's own adapters use to save time."""


class Packed(array.array):  # type: ignore[type-arg]
    """Records that are all plain numbers. A model runs slower while many float objects are held."""

    __slots__ = ()


class Timed(NamedTuple):
    """An event model's records of one output, with the simulated time at which each was made."""

    records: Records | Packed
    times: Sequence[float]
    rate: bool = False
    """Whether the records are counts of events, whose rate is wanted."""


class RecordBuffer:
    """Single records by output, packed for as long as they can be."""

    def __init__(self) -> None:
        self.outputs: defaultdict[str, Records | Packed] = defaultdict(partial(Packed, "d"))
        """What is known to be a float may be appended here directly."""

    def add(self, name: str, record: object) -> None:
        fits = isinstance(record, float) or (isinstance(record, int) and abs(record) < 2**53)
        if not fits and type(self.outputs[name]) is Packed:
            self.outputs[name] = Records(self.outputs[name])
        self.outputs[name].append(record)

    def take(self) -> dict[str, Records | Packed]:
        taken = dict(self.outputs)
        self.outputs.clear()
        return taken


class Signal(enum.Enum):
    """A yield that is not an observation.

    A model yields `mrip.REGENERATE` where it starts afresh, so that its future does not depend on
    its past. The next observation is the first of a new cycle. The methods "regenerative" and
    "exact" use these cycles, unless the option `regenerate_at` names a state instead.

    Examples
    --------
    A queue starts afresh with each customer who need not wait. The true mean wait here is 1.

    >>> import mrip
    >>> def queue(rng):
    ...     wait = 0.0
    ...     while True:
    ...         if wait == 0:
    ...             yield mrip.REGENERATE
    ...         yield wait
    ...         wait = max(0.0, wait + rng.exponential(1.0) - rng.exponential(2.0))
    >>> result = mrip.run(queue, method="regenerative", confidence=0.9999, seed=1, engine="inline")
    >>> mean = result.outputs["value"].estimates["mean"]
    >>> mean.low < 1 < mean.high
    True
    """

    REGENERATE = "regenerate"
    PAUSE = "pause"

    def __repr__(self) -> str:
        return f"mrip.{self.name}"


REGENERATE: Final = Signal.REGENERATE
"""Yield this where the model starts afresh: the next observation begins a regeneration cycle."""
PAUSE: Final = Signal.PAUSE
"""Yielded by mrip's own wrappers, so that the worker can look at its clock. It is no progress."""


class Topic(enum.Enum):
    DRAW = enum.auto()
    """An exactly stationary draw."""
    TIME = enum.auto()
    """The replication's stationarity time."""
    PATH = enum.auto()
    """The fingerprint of its path."""
    END = enum.auto()
    """The simulated time at which a terminating replication ended."""
    NOTE = enum.auto()
    """A `Note` of a `ModelNotice`. Its facts name the `output` that it is about, if any."""


class ModelNotice(enum.Enum):
    """What the user should know of how a model was run."""

    UNTIL_SET_ASIDE = enum.auto()
    UNFINISHED = enum.auto()
    GAVE_UP = enum.auto()
    MORE_OUTPUTS = enum.auto()
    LATE_LEVEL = enum.auto()
    ABSENT = enum.auto()
    SHARE = enum.auto()
    """The output lies between 0 and 1. This is for the estimator, and is no warning."""


@dataclass(frozen=True)
class Remark:
    """A fact about a replication that one of mrip's own wrappers passes to the coordinator."""

    topic: Topic
    value: Any
