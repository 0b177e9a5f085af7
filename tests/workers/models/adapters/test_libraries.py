"""Ciw and salabim, which both keep their randomness in globals."""

import pytest

import mrip
from tests.support import EXAMPLES, near

EXACT = {
    "ciw_desks.py:desks": {"wait_1": 1 / 2, "wait_2": 1 / 3, "number": 7 / 3},
    "salabim_bank.py:bank": {"wait": 1 / 3, "queue": 1 / 3},
}
INLINE = {"engine": "inline", "seed": 1, "replications": 8}


@pytest.mark.parametrize("example", EXACT)
def test_the_example_converges_on_ray_around_its_exact_answer(example, running_ray):
    options = {"precision": 0.3, "min_length": 0, "replications": 16, "seed": 1}
    result = mrip.run(
        f"{EXAMPLES}/{example}", max_length=dict.fromkeys(EXACT[example], 1000), **options
    )
    assert result.status == "converged"
    assert result.outputs.keys() == EXACT[example].keys()
    for name, truth in EXACT[example].items():
        assert near(result.outputs[name].estimates["mean"], truth)


@pytest.mark.parametrize("example", EXACT)
def test_the_answer_does_not_depend_on_which_replications_share_a_process(example, running_ray):
    lengths = dict.fromkeys(EXACT[example], 150)
    inline = mrip.run(f"{EXAMPLES}/{example}", length=lengths, **INLINE)
    on_ray = mrip.run(f"{EXAMPLES}/{example}", length=lengths, **INLINE | {"engine": "ray"})
    assert (on_ray.outputs, on_ray._traces) == (inline.outputs, inline._traces)
