import pytest

import mrip
from mrip.orchestrator.study.names import misspelt


@pytest.mark.parametrize("typed", ["wiat", "Wait", "wat", "waitt", "wajt", "awit"])
def test_one_slip_is_a_misspelling(typed):
    assert misspelt({typed}, {"wait", "queue"}) == (typed, "wait")


@pytest.mark.parametrize(
    ("typed", "seen"),
    [("wait_b", "wait_a"), ("wait2", "wait"), ("wait2", "wait1"), ("wait_high", "wait_low")],
)
def test_another_label_may_be_an_output_that_comes_seldom(typed, seen):
    assert misspelt({typed}, {seen}) is None


def test_a_name_that_is_given_too_was_not_the_one_meant():
    assert misspelt({"wait", "waits"}, {"wait"}) is None


def test_a_misspelt_measure_is_refused_at_the_first_checkpoint():
    steps = []

    def shop(rng, servers):
        own_steps = []
        steps.append(own_steps)
        while True:
            own_steps.append(servers)
            yield {"wait": rng.exponential(1 / servers)}

    with pytest.raises(mrip.UsageError, match=r"no output 'wiat'.*Did you mean 'wait'"):
        mrip.compare(shop, vary={"servers": [2, 3]}, minimize="wiat", engine="inline", seed=1)
    *replications, _scout = sorted(map(len, steps))
    assert sum(replications) < 64 * 16
