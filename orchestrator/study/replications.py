"""The means of single replications, which a result keeps for its table of them."""

from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.terminating.totals import LISTED
from mrip.orchestrator.options.comparing import ScenarioOptions
from mrip.orchestrator.options.run import Options

# The scenarios of a comparison share so many for each output, which is what one sheet can hold.
LISTED_IN_ALL = 1_000_000


def most_listed(options: Options) -> int:
    scenarios = options.scenario_count if isinstance(options, ScenarioOptions) else 1
    return min(LISTED, LISTED_IN_ALL // scenarios)


def listed(values: Floats, weights: Floats, options: Options) -> dict[str, Any]:
    """The field of an `OutputResult` for these means. One that has no weight has no value."""
    weights = weights[: most_listed(options)].copy()
    values = np.where(weights > 0, values[: len(weights)], np.nan)
    return {"_replications": {"values": values, "weights": weights}}


def listed_of_sums(sums: Floats, weights: Floats, options: Options) -> dict[str, Any]:
    """The same, from each replication's weighted sum."""
    return listed(sums / np.where(weights > 0, weights, 1.0), weights, options)
