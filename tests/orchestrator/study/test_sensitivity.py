"""Swings, and the interval for the real system, against what theory gives."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mrip
from benchmarks import sensitivity as known
from tests.support import cli

INLINE = {"engine": "inline", "seed": 1}
FEW = {"draws": 39, **INLINE}


def near(estimate, truth):
    """Within twice the half-width, as the truth is in all but 1 run in 10,000."""
    return abs(estimate.value - truth) <= estimate.high - estimate.low


def day(rng, demand: float = 10.0, beds: int = 12, kind: str = "day"):
    assert isinstance(beds, int)
    return {"takings": demand + beds + rng.normal(), "other": rng.normal(5)}


def never(rng, stays=(), demand: float = 1.0, beds: int = 2, kind: str = "day"):
    raise AssertionError("it was simulated")
    yield


def test_swings_are_paired_differences_and_an_overloaded_one_has_none():
    result = mrip.sensitivity(known.mm1, swing={"service": "10%", "load": (0.25, 1.2)}, **INLINE)
    output = result.outputs["value"]
    (faster, slower), (quiet, overloaded) = output.swings["mean"].values()
    assert (result.status, result.draws, output.uncertainty) == ("converged", None, None)
    assert [swung.at for swung in (faster, slower, quiet, overloaded)] == [0.9, 1.1, 0.25, 1.2]
    assert near(faster.difference, 0.405 / 0.55 - 1)
    assert near(slower.difference, 0.605 / 0.45 - 1)
    assert faster.difference.half_width < output.estimates["mean"].half_width
    assert overloaded.difference is None
    assert [warning.code for warning in result.warnings] == ["swing_unsteady"]


def test_laws_give_the_exact_ends_chance_and_shares():
    low, high, chance, load, service, idle, size = known.with_laws(0, 1)
    exact = known.exact_with_laws()
    # Four of the standard deviations that benchmarks/sensitivity.py measures.
    assert low == pytest.approx(exact[0], abs=0.1)
    assert high == pytest.approx(exact[1], abs=0.2)
    assert chance == pytest.approx(exact[2], abs=0.15)
    assert load > service > 0.05 > idle
    assert size < 1_500_000


def test_inputs_that_allow_an_overload_leave_no_upper_bound():
    asked = {"uncertain": {"load": stats.uniform(0.1, 1.1)}, "require": "value<=100"}
    result = mrip.sensitivity(known.mm1, **asked, **FEW)
    real = result.outputs["value"].uncertainty["mean"]
    assert (result.status, real.high) == ("converged", None)
    assert real.low == pytest.approx(0.13, abs=0.05)
    # Loads over 1 are 2 in 11, and one of 0.95 or more may be too slow to settle.
    assert 7 / 39 <= result.unstable_share <= 10 / 39
    assert result.chances == {"value<=100": pytest.approx(1 - result.unstable_share)}
    assert "no steady state" in result.message


def test_data_give_the_interval_of_the_bootstrap():
    def task(rng, times):
        assert (np.diff(times) >= 0).all()
        return rng.choice(times, 10).mean()

    times = np.random.default_rng(1).normal(10, 2, 100)
    result = mrip.sensitivity(task, data={"times": times}, swing={"times": "10%"}, **INLINE)
    real = result.outputs["value"].uncertainty["mean"]
    # The 4th of 159 has a standard error of 0.21 standard deviations.
    error = stats.sem(times)
    assert (real.low, real.high) == pytest.approx(
        times.mean() + np.array([-2, 2]) * error, abs=error
    )
    assert real.shares == {"times": 1}
    assert near(result.outputs["value"].swings["mean"]["times"][1].difference, times.mean() / 10)


def test_runs_that_end_with_derived_outputs_and_whole_numbers():
    result = mrip.sensitivity(
        day,
        uncertain={"demand": "uniform(6,14)"},
        swing={"beds": "10%"},
        derive={"net": "takings-2*demand", "cost": "3*demand+beds"},
        **FEW,
    )
    real = {name: output.uncertainty["mean"] for name, output in result.outputs.items()}
    assert (real["net"].low, real["net"].high) == pytest.approx((-1.9, 5.9), abs=0.15)
    assert (real["cost"].low, real["cost"].high) == pytest.approx((30.3, 53.7), abs=0.31)
    own = result.outputs["other"].estimates["mean"]
    assert (real["other"].low, real["other"].high) == pytest.approx((own.low, own.high))
    assert real["other"].shares == {"demand": 0}
    moves = result.outputs["cost"].swings["mean"]["beds"]
    assert [(swung.at, swung.difference.value) for swung in moves] == [(11, -1), (13, 1)]


def test_inputs_that_repeat():
    def hourly(rng, level: float = 10.0):
        while True:
            yield level + 3 * np.sin(np.arange(240) * np.pi / 12) + rng.normal(size=240)

    result = mrip.sensitivity(hourly, uncertain="level=uniform(9,11)", period=24, **FEW)
    real = result.outputs["value"].uncertainty["mean"]
    assert (real.low, real.high) == pytest.approx((9.025, 10.975), abs=0.04)
    assert result.unstable_share == 0


def test_a_program_takes_swings_and_laws():
    Path("sim.sh").write_text('awk "BEGIN { srand($1); print $2 + $3 + rand() }"')
    program = ["sh", "sim.sh", "{seed}", "{a}", "{b}"]
    asked = {"swing": "a=1,3", "uncertain": "b=uniform(0,10)", "confidence": 0.8, "draws": 9}
    result = mrip.sensitivity(program, until="end", replications=32, **asked, **INLINE)
    output = result.outputs["value"]
    assert near(output.estimates["mean"], 7.5)
    assert output.swings["mean"]["a"][1].difference.value == pytest.approx(1, abs=1e-4)
    assert output.uncertainty["mean"].high == pytest.approx(2.5 + 9.45, abs=0.8)


def test_a_draw_that_the_model_cannot_take_is_named():
    def fussy(rng, rate: float):
        return rng.exponential(rate)

    with pytest.raises(mrip.ModelError, match=r"(?s)with rate=-.*lognormal"):
        mrip.sensitivity(fussy, uncertain="rate=normal(1,1)", **FEW)


def test_nothing_is_varied_if_the_model_as_given_has_no_steady_state():
    result = mrip.sensitivity(known.mm1, uncertain="load=uniform(1.2,1.4)", **INLINE)
    assert (result.status, result.draws) == ("not_stationary", None)
    assert "the inputs were not varied" in result.message


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "say which inputs"),
        ({"uncertain": "demand=gauss(1,2)"}, r"one of normal\(mean,sd\)"),
        ({"uncertain": "demand=normal(1)"}, "a number for each"),
        ({"uncertain": "demand=normal(1,0)"}, "sd above 0"),
        ({"uncertain": "demand=triangular(1,5,3)"}, "mode between"),
        ({"uncertain": {"demand": stats.norm(1, -1)}}, "no single median"),
        ({"uncertain": "demnad=normal(1,1)"}, "Did you mean"),
        ({"uncertain": "demand=normal(1,1)", "params": {"demand": 1}}, "both set and uncertain"),
        ({"uncertain": "demand=normal(1,1)", "draws": 20}, "39 or more"),
        ({"swing": "demand=0.1"}, "such as 10%"),
        ({"swing": "beds=10%"}, "leaves it at 2"),
        ({"swing": "kind=10%"}, "no number"),
        ({"swing": "demand=10%", "require": "value<=1"}, "needs an input"),
        ({"data": {"stays": [1, 2, 3]}}, "has 3 values"),
        ({"data": {"stays": ["a"] * 40}}, "of numbers"),
        ({"data": {"stays": [np.nan] * 40}}, "missing or infinite"),
        ({"data": {"stays": np.sin(np.arange(200) / 9)}}, "correlated in their order"),
        ({"data": "stays=missing.csv"}, "missing.csv"),
    ],
)
def test_bad_inputs_are_refused_before_anything_is_simulated(options, said):
    with pytest.raises(mrip.UsageError, match=said):
        mrip.sensitivity(never, **options, **INLINE)


def test_a_study_that_timed_out_is_resumed_to_the_same_answer_as_ray_gives():
    Path("ward.py").write_text(
        "import os, time\n"
        "def ward(rng, stays, demand=1.0):\n"
        "    while True:\n"
        "        time.sleep(0.2 * (demand > 1) * os.path.exists('slow'))\n"
        "        yield demand * rng.choice(stays, 4096)\n"
    )
    stays = np.random.default_rng(1).gamma(4, size=60)
    Path("stays.csv").write_text("ward,days\n" + "".join(f"A,{stay:.2f}\n" for stay in stays))
    command = (
        "sensitivity ward.py:ward --data stays=stays.csv:days --uncertain demand=uniform(0.5,1.5)"
    )
    words = [*command.split(), "--draws", "39", "--seed", "1", "--json"]
    Path("slow").touch()
    first = json.loads(cli(*words, "--engine", "inline", "--timeout", "3", "--out", "run").stdout)
    assert first["status"] != "converged"
    assert not any(output["uncertainty"] for output in first["outputs"].values())
    Path("slow").unlink()
    resumed = json.loads(cli("resume", "run", "--json").stdout)
    assert (resumed["status"], resumed["draws"]) == ("converged", 39)
    assert json.loads(cli(*words, "--workers", "2").stdout) == resumed


@pytest.mark.parametrize(("failing", "said"), [(5, "^replication"), (4, "^with level=4, ")])
def test_a_scout_that_failed_before_it_was_needed_ends_the_study(failing, said):
    def system(rng, level=5.0, idle=0.5):
        for age in range(0, 2**62, 32):
            if level == failing and age > 1500:
                raise RuntimeError("out of parts")
            yield rng.normal(level, 1, 32)

    # A requirement lengthens the first look, so the scout has failed by the time it is needed.
    asked = {"swing": {"level": (4, 6)}, "uncertain": {"idle": "uniform(0,1)"}}
    with pytest.raises(mrip.ModelError, match=f"(?s){said}.*out of parts"):
        mrip.sensitivity(system, require="value<=9", **asked, **INLINE)
