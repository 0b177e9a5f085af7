import numpy as np

from mrip.algorithms.estimator.estimands import Mean
from mrip.algorithms.selection.provisional import provisional
from tests.algorithms.samples import table_of


def test_a_provisional_mean_is_under_the_same_safeguards_as_any_other():
    rng = np.random.default_rng(1)
    light = provisional(table_of(rng.exponential(size=(64, 512))), Mean(), 0.95)
    assert light.provisional
    assert abs(light.estimate.value - 1) < 2 * light.estimate.half_width
    assert provisional(table_of(rng.pareto(1.1, (64, 512))), Mean(), 0.95) is None
