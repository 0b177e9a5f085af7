"""Checking what a replication yields for one output, and passing it on in blocks."""

import array
import decimal
import numbers
import reprlib
import struct
import zlib
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import TIME_ADVICE, Floats, holds_times
from mrip.algorithms.windows.accumulator import Accumulator
from mrip.algorithms.windows.path import Segment, held_segment
from mrip.algorithms.windows.periodic import PeriodAccumulator
from mrip.workers.models.yields import Hold, Observation, Packed, Records, Timed

from .fingerprint import Fingerprint

# Beyond this, squares overflow.
LARGEST = 1e150
TINY_ARRAY = 8
# A model runs slower while many float objects are held, so they are packed a handful at a time.
HANDFUL = 64
_pack_handful = struct.Struct(f"{HANDFUL}d").pack
_REAL_KINDS = "biuf"
_NUMBERS = (numbers.Real, np.bool_, decimal.Decimal)
_MISSING = (
    ". If it stands for something that never happened, such as the delay of one who never "
    "finishes, give no value then (or an empty list), and give whether it happened, as 0 or 1, in "
    "an output of its own"
)


class BadYield(Exception):
    """What was wrong, and at which record of which output."""


class OutputBuffer:
    """One output of one replication. Single records wait, and are checked together.

    If it is `aligned`, a held output of an event model starts at the simulation's own start.
    If its values `may_be_absent`, a NaN or None is passed on as NaN, and is no error.
    """

    def __init__(
        self,
        name: str,
        accumulator: Accumulator,
        *,
        held: bool,
        rate: bool = False,
        aligned: bool = False,
        may_be_absent: bool = False,
    ) -> None:
        self.name = name
        self.key = zlib.crc32(ascii(name).encode())
        """The name as a number. Python hashes text differently in each process."""
        self.held = held
        self.rate = rate
        self.weighted = False
        self.accumulator = accumulator
        self.fingerprint = Fingerprint()
        self.values: list[float] = []
        self._packed = array.array("d")
        """Waiting records that came before those in `values`, and have no states."""
        self._durations: list[float] = []
        self._states: list[Hashable] = []
        self._weights: dict[int, float] = {}
        """By their places among the waiting records."""
        self._marks: list[int] = []
        self._times = array.array("d")
        self._now: float | None = None
        """The simulated time of the record that is being taken, if there is a clock."""
        self.origin = 0.0
        """Where its first record starts. That record's value fills in the time before."""
        self._aligned = aligned and held
        self._may_be_absent = may_be_absent
        self._passed = 0
        self._block_size = self._blocks = 0

    @property
    def waiting(self) -> int:
        return self.count - self._passed

    @property
    def count(self) -> int:
        return self._passed + len(self._packed) + len(self.values)

    @property
    def in_time(self) -> bool:
        """Whether it is cut by time, and not by its count of observations."""
        by_clock = self.accumulator.timed and isinstance(self.accumulator, PeriodAccumulator)
        return self.held or self.rate or by_clock

    @property
    def tiny_arrays(self) -> bool:
        """Whether all records came in small arrays of one size, as if a dict had been meant."""
        size = self._block_size
        return 1 < size <= TINY_ARRAY and self._blocks > 3 and size * self._blocks == self.count

    def mark(self) -> None:
        """A regeneration cycle starts with the next record."""
        self._marks.append(self.waiting)

    def take(self, item: Any) -> bool:
        """Take one yield, and say whether it was a block."""
        if type(item) is np.ndarray and not self.held:
            self._take_block(item, None, None)
            return True
        if type(item) is Packed and not (self.held or self._states):
            self._pack()
            self._packed += item
            return True
        if type(item) is Timed:
            if item.rate != self.rate:
                raise self._bad("a mix of counts and other records; give each its own output")
            self._take_timed(item.records, item.times)
            return True
        if type(item) in (Records, Packed):
            for record in item:
                self.take(record)
            return True
        if isinstance(item, Hold) != self.held:
            raise self._bad("a mix of Hold and plain values; give each kind its own output")
        value: Any
        value, state = (item.value, item.state) if isinstance(item, _WRAPPED) else (item, None)
        if value is None and self._may_be_absent:
            value = np.nan
        duration = item.duration if self.held else 0.0
        weight: Any = item.weight if type(item) is Observation else None
        if not (
            _is_number(value) and _is_number(duration) and (weight is None or _is_number(weight))
        ):
            self._take_block(value, duration, state, weight)
            return True
        try:
            value = float(value)
            duration = float(duration)
            if weight is not None:
                self._weights[self.waiting] = float(weight)
        except (OverflowError, ValueError):
            raise self._bad(f"{reprlib.repr(item)}, which does not fit a float") from None
        if state is not None:
            if self._packed:
                self.flush()
            self._states += self.values[len(self._states) :]
            self._states.append(self._hashable(state))
        self.values.append(value)
        if self.held:
            self._durations.append(duration)
        return False

    def take_floats(self, floats: Iterator[Any]) -> int:
        """Take them all, and say how many there were."""
        before = self.count
        values = self.values
        values += islice(floats, HANDFUL)
        if len(values) >= HANDFUL and not self._states:
            self._pack()
            values += islice(floats, HANDFUL)
            while len(values) == HANDFUL:
                self._packed.frombytes(_pack_handful(*values))
                values.clear()
                values += islice(floats, HANDFUL)
        values += floats
        return self.count - before

    def take_arrays(self, values: Floats, arrays: int, last_size: int) -> None:
        """Take a copy of so many plain arrays, joined."""
        if arrays:
            self.flush()
            self._block_size = last_size
            self._blocks += arrays
            self._pass(values, values, None, None)

    def flush(self) -> None:
        """Pass the waiting records on to the accumulator."""
        if not self.waiting and not self._marks:
            return
        states = self._states + self.values[len(self._states) :] if self._states else None
        self._pack()
        values = np.array(self._packed)
        durations = np.array(self._durations)
        if self._marks:
            steps = durations if self.held else np.ones(len(values))
            self.accumulator.mark(np.cumsum(np.append(self.accumulator.end, steps))[self._marks])
        times = np.array(self._times) if self._times else None
        weights = np.ones(len(values)) if self._weights else None
        if weights is not None:
            weights[list(self._weights)] = list(self._weights.values())
        del self._packed[:], self._times[:]
        for waiting in (self._durations, self._states, self._marks, self._weights):
            waiting.clear()
        self._pass(values, durations, states, times, weights)

    def _take_timed(self, records: Records | Packed, times: Sequence[float]) -> None:
        if type(records) is Packed and not (self.held or self._states):
            self.take(records)
            self._times.extend(times)
            return
        for record, self._now in zip(records, times, strict=True):
            if not self.take(record):
                self._times.append(self._now)

    def _pack(self) -> None:
        if self.values:
            # Faster than NumPy's own conversion, and than a call with any other argument.
            self._packed.frombytes(struct.Struct(f"{len(self.values)}d").pack(*self.values))
            self.values.clear()

    def _take_block(self, value: Any, duration: Any, state: Any, weight: Any = None) -> None:
        self.flush()
        if self._may_be_absent and isinstance(value, list | tuple):
            value = [np.nan if entry is None else entry for entry in value]
        values = self._array(value)
        durations = self._broadcast(values, duration, "durations") if self.held else values
        weights = None if weight is None else self._broadcast(values, weight, "weights")
        states = None
        if state is not None:
            states = state.tolist() if isinstance(state, np.ndarray) else state
            if not isinstance(states, list | tuple) or len(states) != len(values):
                raise self._bad(f"{len(values)} values, which need a list of as many states")
            states = [
                self._hashable(tuple(label) if type(label) is list else label) for label in states
            ]
        self._block_size = len(values)
        self._blocks += 1
        times = None if self._now is None else np.full(len(values), self._now, dtype=float)
        self._pass(values, durations, states, times, weights)

    def _broadcast(self, values: Floats, given: Any, what: str) -> Floats:
        entries = self._array(given)
        if len(entries) not in (1, len(values)):
            raise self._bad(f"{len(values)} values with {len(entries)} {what}")
        return entries if len(entries) == len(values) else np.full(len(values), entries[0])

    def _pass(
        self,
        values: Floats,
        durations: Floats,
        states: list[Hashable] | None,
        times: Floats | None,
        weights: Floats | None = None,
    ) -> None:
        if not len(values):
            return
        if weights is not None:
            self._check(weights, 0.0, "a weight of ")
            # Such as 0 served of 0 wanted.
            values[np.isnan(values) & (weights == 0)] = 0.0
            self.weighted = True
        if self.rate:
            self._check(values, 0.0, "a count of ")
        elif self._may_be_absent:
            self._check(np.where(np.isnan(values), 0.0, values), -LARGEST, "")
        else:
            self._check(values, -LARGEST, "")
        start = self.accumulator.end
        if self.held:
            self._check(durations, 0.0, "a duration of ")
            if self._aligned and times is not None and not self._passed:
                self.origin = max(float(times[0] - durations[0]), 0.0)
                durations[0] += self.origin
            segment = held_segment(start, values, durations, states)
            if times is not None and len(segment.values) < len(values):
                times = times[np.diff(np.cumsum(np.append(start, durations))) > 0]
        else:
            segment = Segment(start, start + len(values), values, None, states, 0.0, weights)
        self.accumulator.add(segment, times)
        self.fingerprint.add(segment)
        self._passed += len(values)

    def _check(self, given: Floats, least: float, what: str) -> None:
        if not _in_range(given, least):
            index = int(np.argmin((given >= least) & (given <= LARGEST)))
            allowed = f"a finite number from {least:g} to {LARGEST:g}"
            advice = _MISSING if not what and not np.isfinite(given[index]) else ""
            raise self._bad(f"{what}{given[index]}, where it must be {allowed}{advice}", index)

    def _array(self, value: Any) -> Floats:
        """A copy as floats, since a model may fill the same array again."""
        try:
            given = np.asarray(value)
        except ValueError:
            given = np.asarray(None)
        if given.dtype.kind not in _REAL_KINDS or (given is not value and np.ma.is_masked(value)):
            if holds_times(given):
                raise self._bad(f"{reprlib.repr(value)}, a date or time span. {TIME_ADVICE}")
            raise self._bad(
                f"{reprlib.repr(value)}, which is not a number. Yield a number, a 1-D array, "
                "a Hold, an Observation, or a dict of them"
            )
        if given.ndim > 1:
            raise self._bad(f"an array of shape {given.shape}; for several outputs, yield a dict")
        return np.array(given, dtype=float, ndmin=1)

    def _hashable(self, state: Any) -> Hashable:
        try:
            hash(state)
        except TypeError:
            raise self._bad(f"the state {reprlib.repr(state)}; use a tuple or a number") from None
        return state  # type: ignore[no-any-return]

    def _bad(self, what: str, offset: int = 0) -> BadYield:
        position = self.count + offset + 1
        return BadYield(f"at observation {position:,} of output {self.name!r}, it yielded {what}")


_WRAPPED = (Hold, Observation)


def is_plain_array(item: object) -> TypeGuard[NDArray[Any]]:
    return type(item) is np.ndarray and item.ndim == 1 and item.dtype.kind in _REAL_KINDS


def _in_range(given: NDArray[Any], least: float) -> bool:
    """A NaN counts as both the smallest and the largest."""
    return float(given[given.argmin()]) >= least and float(given[given.argmax()]) <= LARGEST


def _is_number(value: object) -> bool:
    kind = type(value)
    if kind is float or kind is int:
        return True
    # NumPy counts a timedelta64 among the integers.
    return kind is not np.ndarray and kind is not np.timedelta64 and isinstance(value, _NUMBERS)
