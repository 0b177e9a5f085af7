"""What each draw has shown, and which draws are worth a longer run."""

import math
from collections.abc import Mapping

from mrip.algorithms.arrays import Floats
from mrip.algorithms.results import Estimate
from mrip.algorithms.uncertainty.settling import GROWTH, grows_straight
from mrip.algorithms.uncertainty.spread import Paired, Spread
from mrip.orchestrator.options.question import Measure

from .trials import Reading

# A draw that has not settled at this level, and so at 64 times its first length, has no steady
# state that can be found. For the sake of its noise alone, none goes beyond the second.
LAST_LEVEL = 3
LAST_FOR_NOISE = 2
# The draws at the ends may cost this part of what all the draws had cost.
FOR_THE_ENDS = 2 / 3


class DrawResults:
    """A few numbers for each draw and measure. A draw's `level` counts its longer runs."""

    def __init__(self, measures: list[Measure], count: int, last_level: int) -> None:
        self.measures = measures
        self.levels = [-1] * count
        self._last_level = last_level
        self._paired = {measure: [Paired(math.nan, 0.0)] * count for measure in measures}
        self._unsettled: dict[int, dict[Measure, list[float]]] = {}
        """For the measures of a draw that have not settled, their values in its last few runs."""
        self._allowance: float | None = None

    def record(
        self,
        draw: int,
        level: int,
        readings: Mapping[Measure, Reading],
        controls: Mapping[Measure, Reading],
    ) -> None:
        earlier = self._unsettled.pop(draw, {})
        self.levels[draw] = level
        for measure, paired in self._paired.items():
            reading = readings.get(measure)
            control = controls.get(measure)
            paired[draw] = Paired(math.nan, 0.0)
            if reading:
                paired[draw] = Paired.of(reading.measurement, control and control.measurement)
            if not (reading and reading.settled):
                values = [*earlier.get(measure, ()), paired[draw].value]
                self._unsettled.setdefault(draw, {})[measure] = values

    def unsettled(self) -> list[int]:
        """The draws that have not settled, and may yet."""
        return [
            draw
            for draw, measures in sorted(self._unsettled.items())
            if self.levels[draw] < self._last_level
            and not any(map(grows_straight, measures.values()))
        ]

    @property
    def unstable_share(self) -> float:
        return len(self._unsettled) / len(self.levels)

    def spread(self, measure: Measure, given: Estimate, confidence: float) -> Spread:
        """The spread of a measure. A draw that has not settled may go any way that it has begun."""
        draws = list(self._paired[measure])
        for draw, measures in self._unsettled.items():
            if measure in measures:
                draws[draw] = Paired((draws[draw].value - given.value) * math.inf, 0.0)
        return Spread(draws, given, confidence)

    def too_noisy(
        self, spreads: Mapping[Measure, Spread], features: Mapping[str, Floats]
    ) -> list[int]:
        """The roughest draws, if noise widens the spread of a measure that the inputs move."""
        noisy = (spread for spread in spreads.values() if spread.is_noisy())
        lowest = min(self.levels)
        if not any(any(spread.shares(features).values()) for spread in noisy):
            return []
        return [draw for draw in self._refinable() if self.levels[draw] == lowest]

    def at_the_ends(self, spreads: Mapping[Measure, Spread]) -> list[int]:
        """The rough draws that lie nearest to an end, as many as are affordable."""
        if self._allowance is None:
            self._allowance = FOR_THE_ENDS * sum(GROWTH**level for level in self.levels)
        refinable = set(self._refinable())
        doubtful = (item for spread in spreads.values() for item in spread.doubtful().items())
        chosen: list[int] = []
        for draw, _ in sorted(doubtful, key=lambda item: item[1]):
            cost = GROWTH ** (self.levels[draw] + 1)
            if draw in refinable and draw not in chosen and cost <= self._allowance:
                self._allowance -= cost
                chosen.append(draw)
        return sorted(chosen)

    def _refinable(self) -> list[int]:
        last = min(LAST_FOR_NOISE, self._last_level)
        levels = enumerate(self.levels)
        return [draw for draw, level in levels if level < last and draw not in self._unsettled]
