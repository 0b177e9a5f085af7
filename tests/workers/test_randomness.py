"""A replication's global generators run on as if nothing else had used them."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrip.workers.randomness import Streams, borrowed_globals

# The Mersenne Twister renews its state after 624 words.
COUNTS = st.sampled_from([0, 0, 0, 1, 2, 622, 623, 624, 625, 1247, 1248])
DRAWS = {"words": lambda: random.getrandbits(32), "pairs": random.gauss}


def drawn(draw, counts):
    streams, other, values = Streams(1, 0), Streams(1, 1), []
    with borrowed_globals():
        for count in counts:
            with streams:
                values += [draw() for _ in range(count)]
            with other:
                draw()
    return values


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
@given(counts=st.lists(COUNTS, max_size=6))
def test_slices_do_not_change_what_random_gives(draw, counts):
    assert drawn(draw, counts) == drawn(draw, [sum(counts)])


def test_a_seed_that_the_model_sets_is_kept():
    streams = Streams(1, 0)
    with borrowed_globals():
        with streams:
            random.seed(5)
        with streams:
            assert random.random() == random.Random(5).random()
