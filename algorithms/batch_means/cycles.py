"""Finding a cycle in a few long replications."""

from collections.abc import Sequence

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.steady_state.periods import find_period

from .chains import Chains, Path, batches

FINEST_WINDOWS = 2**15
# A cycle keeps its phase, where a resonance, as of a thermostat, loses it. The run is taken in so
# many parts, and this fraction of their power at the frequency must be in step.
PARTS = 8
IN_STEP = 0.75
# A cycle of only a few turns must explain this fraction of the scatter of so many batches.
EXPLAINED = 0.75
COARSE_BATCHES = 64
# Values are clipped at so many mean deviations, so that one outlier cannot hide the pattern.
CLIPPED_AT = 4


def period_in(paths: Sequence[Path], start: float, stop: float, typical: float) -> float | None:
    """The period of a cycle in the level or the spread. `typical` is the width of one record."""
    records = int((stop - start) / typical)
    step = typical * (records // FINEST_WINDOWS + 1)
    # A cycle that is shorter than the windows of the whole run shows in its last records.
    for width in dict.fromkeys((step, typical)):
        count = min(int((stop - start) / width), FINEST_WINDOWS)
        chains = Chains.of(paths, stop - width * np.arange(count, -1, -1))
        period = _period(chains, whole=width == step) if count >= COARSE_BATCHES else None
        if period:
            return period * width
    return None


def _period(chains: Chains, *, whole: bool) -> float | None:
    """The period in windows. A slow one is sought only if these are of the `whole` run."""
    sample = chains.sample
    if not len(sample):
        return None
    centre = float(np.median(sample))
    reach = CLIPPED_AT * float(np.abs(sample - centre).mean()) or 1.0

    def clipped(values: Floats) -> Floats:
        scaled = values - centre
        scaled /= reach
        return np.clip(scaled, -1.0, 1.0, out=scaled)

    # Both series are of single records, so a pattern in how many each window holds does not show.
    levels = chains.series(clipped)
    squares = chains.series(lambda values: clipped(values) ** 2)
    places = np.arange(chains.windows, dtype=float)
    for view in (levels.mean(axis=0), squares.mean(axis=0)):
        period = find_period(places, view, 1.0, prominent=True)
        if period and _keeps_its_phase(view, period):
            return period
    coarse = batches(levels, COARSE_BATCHES).mean(axis=0)
    period = find_period(places[:COARSE_BATCHES], coarse, 1.0, prominent=False) if whole else None
    if not period or period > COARSE_BATCHES / 3:
        return None
    power = 2 * abs(_turned(coarse, period).mean()) ** 2
    return period * chains.windows / COARSE_BATCHES if power > EXPLAINED * coarse.var() else None


def _keeps_its_phase(values: Floats, period: float) -> bool:
    parts = np.array([part.mean() for part in np.array_split(_turned(values, period), PARTS)])
    return bool(abs(parts.mean()) ** 2 > IN_STEP * (abs(parts) ** 2).mean())


def _turned(values: Floats, period: float) -> np.typing.NDArray[np.complex128]:
    turns = np.arange(len(values)) / period
    return np.asarray((values - values.mean()) * np.exp(2j * np.pi * turns))
