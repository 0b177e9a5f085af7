"""Choosing how an output is accumulated: by its own positions, by periods, or as one total."""

from mrip.algorithms.terminating.tally import TotalAccumulator
from mrip.algorithms.windows.accumulator import Accumulator, PathAccumulator
from mrip.algorithms.windows.periodic import PeriodAccumulator
from mrip.algorithms.windows.rates import RateAccumulator
from mrip.workers.messages import Axes, for_output
from mrip.workers.models.yields import Hold, Records, Timed

from .buffer import OutputBuffer


def buffer_for(name: str, first: object, number: int, axes: Axes) -> OutputBuffer:
    """The buffer for an output of replication `number`, given the `first` that it yielded."""
    timed = type(first) is Timed
    rate = type(first) is Timed and first.rate
    first = first.records if type(first) is Timed else first
    held = isinstance(first[0] if type(first) is Records else first, Hold)
    accumulator: Accumulator
    if axes.until is not None:
        accumulator = TotalAccumulator(number, for_output(axes.tallies, name), axes.until)
    elif period := for_output(axes.periods, name):
        bins = axes.bins if held or timed else min(axes.bins, max(int(period), 1))
        accumulator = PeriodAccumulator(number, period, bins, rate=rate)
    else:
        accumulator = (RateAccumulator if rate else PathAccumulator)(number)
    aligned = axes.aligned and isinstance(accumulator, PathAccumulator)
    may_be_absent = axes.until is not None and not rate
    return OutputBuffer(
        name, accumulator, held=held, rate=rate, aligned=aligned, may_be_absent=may_be_absent
    )
