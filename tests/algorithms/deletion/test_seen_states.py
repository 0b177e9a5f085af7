"""A stretch of path is passed over only if it holds no new state."""

import pytest

from mrip.algorithms.deletion.first_hits import FirstHits
from mrip.algorithms.windows.path import segment_of


@pytest.mark.parametrize(
    ("later", "new"),
    [
        ([2, 0, 1], []),
        ([0, 4], []),
        ([2, 3, 4], [3]),
        ([0, 1.5, 2], [1.5]),
        ([0, -1], [-1]),
        ([0, 1e300], [1e300]),
    ],
)
def test_a_new_state_is_found_between_or_beyond_the_known_ones(later, new):
    path = FirstHits(0, seed=0, most_states=100)
    path.add(segment_of([0, 1, 2, 4] * 2500))
    path.drain()
    segment = segment_of(later, start=10_000)
    if path.observes(segment):
        path.add(segment)
    assert path.drain().states == new
