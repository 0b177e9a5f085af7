"""Counted events as a held output: their number in each slot of time, over the slot's length."""

import numpy as np

from mrip.algorithms.arrays import Floats

from .accumulator import AccumulatorPlan, Cut, PathAccumulator
from .path import Segment
from .timeline import NUDGE


class Slots:
    """Counts that wait for their slot to be over. Empty slots in a row make one record."""

    def __init__(self) -> None:
        self._waiting = [np.empty((2, 0))]
        self._done = 0.0

    def add(self, times: Floats, counts: Floats) -> None:
        self._waiting.append(np.array([times, counts]))

    def gaps(self) -> Floats:
        """The times between those that wait."""
        return np.asarray(np.diff(np.hstack(self._waiting)[0], prepend=0.0))

    def take(self, width: float) -> Segment:
        """The rate up to the slot of the latest count, which may yet get more."""
        waiting = np.hstack(self._waiting)
        slots = np.floor(waiting[0] * NUDGE / width)
        over = int(slots.searchsorted(slots[-1])) if len(slots) else 0
        self._waiting = [waiting[:, over:].copy()]
        seen, places = np.unique(slots[:over], return_inverse=True)
        rates = np.bincount(places, waiting[1, :over], len(seen)) / width
        # Before each slot that was seen come the empty ones, if there are any.
        values = np.column_stack((np.zeros(len(seen)), rates)).ravel()
        ends = np.column_stack((seen, seen + 1)).ravel()
        lasting = np.diff(ends, prepend=self._done) > 0
        start = self._done
        self._done = float(ends[-1]) if over else start
        return Segment(
            start * width, self._done * width, values[lasting], ends[lasting] * width, None
        )


class RateAccumulator(PathAccumulator):
    """An accumulator whose counts wait for the plan, so all replications use the same slots."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self._slots = Slots()

    def typical_duration(self, records: int) -> float | None:
        gaps = self._slots.gaps()
        lasting = gaps[gaps > 0][:records]
        return float(np.median(lasting)) if len(lasting) and not self._cutting else None

    def cut(self, plan: AccumulatorPlan, *, ended: bool = False) -> list[Cut]:
        rates = self._slots.take(plan.slot)
        if len(rates.values):
            super()._keep(rates, rates.ends)
        self.reached = rates.stop
        return super().cut(plan, ended=ended)

    def _keep(self, segment: Segment, times: Floats | None) -> None:
        assert times is not None
        self._slots.add(times, segment.values)
