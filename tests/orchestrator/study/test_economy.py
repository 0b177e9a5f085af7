"""A run simulates what its question needs, and gives up early on one that has no answer."""

import numpy as np
import pytest

import mrip
from benchmarks import blind_spots, economy

INLINE = {"engine": "inline", "seed": 1}


def holds(result, truth, name="value"):
    """Whether the truth is within twice the half-width, as it is in all but 1 run in 10,000."""
    mean = result.outputs[name].estimates["mean"]
    return abs(mean.value - truth) <= mean.high - mean.low


def test_a_loose_question_costs_little_more_than_its_scout():
    results = [mrip.run(economy.queue, precision=0.1, engine="inline", seed=s) for s in range(3)]
    assert all(holds(result, 1) for result in results)
    assert all(result.outputs["value"].checked_to == 32_768 for result in results)
    assert np.median([result.observations for result in results]) < 75_000


def test_a_long_warm_up_goes_on_with_fewer_replications_unless_they_were_given():
    thinned = mrip.run(economy.faint, precision=0.05, **INLINE)
    kept = mrip.run(economy.faint, precision=0.05, replications=64, **INLINE)
    assert (thinned.replications, kept.replications) == (16, 64)
    assert holds(thinned, 10)
    assert thinned.observations < kept.observations
    assert not thinned.warnings


def test_a_sparse_output_does_not_set_the_pace():
    result = mrip.run(economy.sampled, precision=0.1, **INLINE)
    assert result.status == "converged"
    assert holds(result, 2, "test")
    assert result.outputs["test"].length < 256


def test_a_busy_output_does_not_hide_a_late_step_in_another():
    result = mrip.run(blind_spots.behind_a_busy_one, precision=0.01, replications=16, **INLINE)
    assert result.outputs["value"].warmup >= 9000
    assert holds(result, 10)


def test_straight_growth_is_given_up_early_with_the_way_to_go_on():
    result = mrip.run(economy.queue, {"load": 1.1}, **INLINE)
    assert result.status == "not_stationary"
    assert result.observations < 600_000
    assert "--max-length" in result.message


@pytest.mark.parametrize("knee", [20_000, 100_000])
def test_straight_growth_that_levels_off_is_not_given_up(knee):
    def filling(rng):
        for start in range(0, 2**62, 4096):
            yield np.minimum(start + np.arange(4096), knee) / 100 + rng.standard_normal(4096)

    result = mrip.run(filling, precision=0.01, replications=16, **INLINE)
    assert result.status == "converged"
    assert holds(result, knee / 100)


def test_a_model_that_sticks_is_given_up_with_all_its_outputs():
    def leaking(rng):
        life = rng.exponential(4000)
        for start in range(0, 2**62, 64):
            stuck = start > life
            occupied = np.full(64, 12) if stuck else rng.integers(4, 12, 64)
            yield {"lost": np.sqrt(start) + rng.random(64), "occupied": occupied}

    result = mrip.run(leaking, **INLINE)
    assert result.status == "not_stationary"
    assert result.message.startswith("occupied:")
    assert "reached 12 and stayed there" in result.message
    assert "another output stuck" in str(result)
    assert result.outputs["occupied"].length < 8192


@pytest.mark.parametrize(("start", "outputs"), [(1000, ["early", "late"]), (20_000, ["early"])])
def test_an_output_that_starts_late_is_waited_for_or_named(start, outputs):
    def opening(rng):
        for step in range(0, 2**62, 50):
            names = ["early", "late"] if step >= start else ["early"]
            yield {name: rng.normal(5, 1, 50) for name in names}

    result = mrip.run(opening, replications=32, **INLINE)
    assert (result.status, list(result.outputs)) == ("converged", outputs)
    assert ("late came only in the scout" in str(result)) == ("late" not in outputs)
