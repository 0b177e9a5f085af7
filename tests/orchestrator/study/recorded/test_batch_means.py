import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import mrip
from benchmarks.long_runs import waits
from mrip.orchestrator.store.folder import RunFolder
from tests.support import cli, near, why

STEPS = np.arange(8000)


def noise(*shape, seed=3):
    return np.random.default_rng(seed).normal(size=shape)


def least_held(trials, level=0.95):
    """A count that intervals of this level fall below once in a thousand times."""
    return binom.ppf(0.001, trials, level)


def test_intervals_from_one_run_of_a_queue_hold_the_truth():
    truths = {"mean": 1, "variance": 3, "q0.9": 2 * math.log(5), "above2": 0.5 / math.e}
    runs = (waits(np.random.default_rng(seed), 20_000, 0.5) for seed in range(100))
    outputs = [mrip.analyze(each, estimate=list(truths)).outputs["value"] for each in runs]
    found = [each.estimates for each in outputs]
    for name, truth in truths.items():
        given = [each[name] for each in found if name in each]
        assert len(given) >= 85
        assert sum(each.low <= truth <= each.high for each in given) >= least_held(len(given))
    # The variance constant is 29, and skewness and Student's t add about a quarter.
    width = np.mean([each["mean"].half_width for each in found if each])
    assert 1 < width / (1.96 * math.sqrt(29 / 20_000)) < 1.5
    times = [each.correlation_time for each in outputs if each.estimates]
    assert np.mean(times) == pytest.approx(29 / 3, abs=4 * np.std(times) / math.sqrt(len(times)))


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_few_replications_lose_their_transient_and_get_an_interval(count):
    result = mrip.analyze(5 + 20 * np.exp(-STEPS / 100) + noise(count, 8000), out="run")
    output = result.outputs["value"]
    assert (result.status, result.method, result.replications) == (
        "converged",
        "batch-means",
        count,
    )
    assert 500 < output.warmup < 2500
    assert near(output.estimates["mean"], 5)
    assert RunFolder.open(Path("run")).result() == result


def test_its_report_has_figures_and_its_method():
    result = mrip.analyze(noise(8000), estimate="mean,q0.9", out="run")
    assert cli("report", "run").returncode == 0
    assert "We used batch means" in Path("run/report.html").read_text()
    assert len(result.plot().axes) == 3


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (noise(8000) + STEPS / 8000, "RISING"),
        (noise(8000) - np.log1p(STEPS), "FALLING"),
        (noise(8000) * (1 + STEPS / 4000), "SPREAD_GROWING"),
        (np.abs(noise(8000)).cumsum(), "RUNNING_TOTAL"),
        (noise(8000) + np.sin(STEPS / 240), "CYCLE"),
        (noise(8000) * (STEPS < 7000), "ABSORBED"),
        (noise(40), "TOO_SHORT"),
        (noise(1), "TOO_SHORT"),
    ],
)
def test_what_is_not_steady_gets_no_estimate(data, reason):
    result = mrip.analyze(data)
    assert (result.status, result.outputs["value"].estimates) == ("not_stationary", {})
    assert why(result) == (reason, "END_OF_DATA")


def test_random_walks_seldom_get_an_interval():
    walks = noise(60, 4000).cumsum(axis=1)
    assert sum(mrip.analyze(walk).status == "converged" for walk in walks) <= binom.ppf(
        0.999, 60, 0.02
    )


@pytest.mark.parametrize("count", [4, 12])
@pytest.mark.parametrize("spoilt", [lambda x: 0 * x, lambda x: x + 1])
def test_a_replication_that_is_dead_or_elsewhere_is_named(count, spoilt):
    data = noise(count, 1000) + 10
    data[2] = spoilt(data[2])
    result = mrip.analyze(data)
    assert result.status == "not_stationary"
    assert "data[2]" in result.message


def test_a_replication_that_ended_early_is_named():
    data = list(noise(4, 1000))
    assert "length of data[3], which ended early" in mrip.analyze([*data[:3], data[3][:9]]).message


def test_a_level_is_averaged_over_time():
    rng = np.random.default_rng(1)
    busy = np.tile([0.0, 1.0], 5000)
    result = mrip.analyze(mrip.Hold(busy, rng.exponential(9 - 8 * busy)), estimate="distribution")
    estimates = result.outputs["value"].estimates
    assert near(estimates["at1"], 0.1)
    assert near(estimates["at0"], 0.9)


def test_a_given_warm_up_stands_unless_the_data_contradict_it():
    data = noise(8000) + 20 * (STEPS < 400)
    assert mrip.analyze(data, warmup=450).outputs["value"].warmup == 450
    early = mrip.analyze(data, warmup=50)
    assert early.outputs["value"].warmup > 400
    assert [each.code for each in early.warnings] == ["warmup_too_short"]


def test_too_wide_an_interval_comes_with_the_length_that_is_needed():
    output = mrip.analyze(noise(8000), abs_precision=0.005).outputs["value"]
    assert output.status == "imprecise"
    assert output.length_needed == pytest.approx((1.96 / 0.005) ** 2, rel=0.7)


@pytest.mark.parametrize(
    ("data", "estimate", "code"),
    [
        (np.zeros(8000), "mean", "rare_event"),
        (noise(8000) > 3, "mean", "rare_event"),
        (noise(8000), "above3", "rare_event"),
        (noise(500), "q0.999", "rare_event"),
        (np.random.default_rng(1).pareto(1.1, 50_000), "mean", "heavy_tails"),
    ],
)
def test_what_the_data_are_too_thin_for_does_not_converge(data, estimate, code):
    result = mrip.analyze(data, estimate=estimate)
    assert (result.status, [each.code for each in result.warnings]) == ("imprecise", [code])


@pytest.mark.parametrize(("scale", "origin"), [(1e-90, 0), (1e90, 0), (1, 1e9)])
def test_the_answer_is_the_same_in_any_unit(scale, origin):
    plain, moved = (
        mrip.analyze(d).outputs["value"] for d in (noise(8000), noise(8000) * scale + origin)
    )
    assert moved.estimates["mean"].half_width / scale == pytest.approx(
        plain.estimates["mean"].half_width, rel=1e-4
    )


def arrivals(count, days):
    """Twice as many come by day as by night, and then each has a value of 3 in place of 0."""
    rng, frames = np.random.default_rng(1), []
    for run in range(count):
        times = np.sort(rng.uniform(0, 24 * days, 48 * days))
        times = times[(times % 24 < 12) | (rng.random(len(times)) < 0.5)]
        wait = 3.0 * (times % 24 < 12) + rng.normal(size=len(times))
        frames.append(pd.DataFrame({"run": run, "time": 2400 + times, "wait": wait}))
    return pd.concat(frames, ignore_index=True)


def test_a_cycle_is_found_on_the_clock_of_the_records():
    output = mrip.analyze(arrivals(1, 400), time_column="none").outputs["wait"]
    assert (output.status, output.period) == ("not_stationary", pytest.approx(24, rel=0.01))


@pytest.mark.parametrize(("count", "days"), [(1, 400), (16, 60)])
def test_a_period_is_in_the_time_of_the_records(count, days):
    data = arrivals(count, days)
    output = mrip.analyze(data, time_column="none", period=24, bins=2).outputs["wait"]
    assert (output.status, output.unit, output.warmup % 24) == ("converged", "time", 0)
    assert near(output.estimates["mean"], 2)
    assert near(output.profile[0], 3)
    assert near(output.profile[1], 0)


@pytest.mark.parametrize("count", [2, 16])
def test_a_level_keeps_its_phase_whenever_its_record_starts(count):
    rng, frames = np.random.default_rng(1), []
    for run in range(count):
        hours = np.arange(run, 24 * 60)
        level = 3.0 * (hours % 24 < 12) + rng.normal(size=len(hours))
        dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
        frames.append(pd.DataFrame({"date": dates, "level": level}))
    output = mrip.analyze(frames, time_column="date", period=86_400, bins=2).outputs["level"]
    assert near(output.profile[0], 3)
    assert near(output.profile[1], 0)


def test_a_missing_value_keeps_its_place_in_the_period():
    values = noise(8000) + 5 * (STEPS % 2)
    values[::7] = np.nan
    output = mrip.analyze(pd.DataFrame({"x": values}), period=2, bins=2).outputs["x"]
    assert near(output.profile[0], 0)
    assert near(output.profile[1], 5)


@pytest.mark.parametrize("step", [1 / 60, 1 / 7, 1 / 3])
def test_rounded_times_are_no_cycle(step):
    table = pd.DataFrame({"time": (STEPS[:2000] * step).round(3), "wait": 5 + noise(2000)})
    output = mrip.analyze(table, time_column="none").outputs["wait"]
    assert near(output.estimates["mean"], 5)


@pytest.mark.parametrize(("levels", "mean"), [((3, 1, 1), 5 / 3), ((1, 2, 3), 2)])
def test_a_rota_is_the_same_in_every_period(levels, mean):
    events = np.random.default_rng(1).uniform(0, 2400, 3000).round(6)
    times = np.union1d(events, np.arange(0, 2401, 8))
    table = pd.DataFrame({"time": times, "staff": np.take(levels, (times // 8 % 3).astype(int))})
    result = mrip.analyze(table, period=24, time_column="time")
    estimate = result.outputs["staff"].estimates["mean"]
    assert (result.status, result.warnings[-1].code) == ("converged", "layout")
    assert (estimate.low, estimate.high) == pytest.approx((mean, mean))
