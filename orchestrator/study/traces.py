"""The parts of an output's traces that every command draws alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.estimands import Mean
from mrip.algorithms.estimator.functions import Groups
from mrip.algorithms.estimator.safeguards import measure
from mrip.algorithms.results import Estimate

BANDS = (0.1, 0.25, 0.5, 0.75, 0.9)
# More replications than this would not change the pictures.
DRAWN = 256

History = list[tuple[float, Mapping[str, Estimate]]]
"""The estimates at each length, or number of replications, at which there were any."""


def intervals(history: History, names: Sequence[str]) -> dict[str, list[list[float]]]:
    return {
        name: [[at, *vars(shown[name]).values()] for at, shown in history if name in shown]
        for name in names
    }


def groups(assessment: Assessment) -> dict[str, Any]:
    """What `Result.derive` needs of the mean, and of each other estimate, that has a warrant."""
    units = assessment.units
    if units is None or assessment.trouble:
        return {}
    with np.errstate(all="ignore"):
        mean = assessment.measurements.get("mean") or measure(Mean(), units)
    saved = {
        f"groups of {name}": Groups.of(measurement)._asdict()
        for name, measurement in assessment.shown.items()
        if name != "mean"
    }
    return saved if mean.obstacle else saved | {"groups": Groups.of(mean)._asdict()}


def tail(inverse: Callable[[Floats], Floats], points: int) -> list[list[float]]:
    """Values with the share above each, as far out as a distribution of so many points shows."""
    shares = np.geomspace(0.999, min(max(10 / points, 1e-4), 0.1), 80)
    return [list(point) for point in zip(short(inverse(1 - shares)), short(shares), strict=True)]


def percentiles(values: Floats) -> list[float]:
    return short(np.quantile(values, np.linspace(0.005, 0.995, 100))) if values.size else []


def short(values: Floats) -> Any:
    """The values, rounded to far less than a pixel, which halves the size of the file."""
    spread = float(np.ptp(values)) if values.size else 0.0
    typical = min(spread, float(np.median(np.abs(values)))) if spread else 0.0
    digits = 7 - int(np.log10(typical)) if 1e-100 < typical < 1e6 else None
    return (values if digits is None else values.round(digits)).tolist()
