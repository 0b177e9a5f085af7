"""Runs that end."""

import json
import math
import random
import subprocess
from pathlib import Path

import numpy as np
import pytest
import simpy

import mrip
from benchmarks import studies
from benchmarks.coverage import seed_of
from tests.orchestrator.views.report.pages import drawn, report
from tests.support import INLINE, MRIP, cli, cli_json, near, until, why, write

QUICK = {"engine": "inline", "seed": 1}
FEW = {"replications": 64, **QUICK}
DAY = """
    import os, pathlib, time

    def day(rng, pause: float = 0.0, flag: str = ""):
        time.sleep(pause)
        if flag and rng.bit_generator.seed_seq.spawn_key == (300,) and os.path.exists(flag):
            os.remove(flag)
            os._exit(1)
        count = rng.poisson(3)
        return {"count": count, "sizes": rng.exponential(size=count)}
"""


def streams(count):
    return [np.random.default_rng(np.random.SeedSequence(1, spawn_key=(n,))) for n in range(count)]


def mean(result, output="value", estimate="mean"):
    return result.outputs[output].estimates[estimate]


def codes(result):
    return [each.code for each in result.warnings]


def test_without_a_precision_the_first_batch_is_pooled_or_averaged():
    write("day.py", DAY)
    result = mrip.run("day.py:day", replications=100, estimate=["mean", "mean-of-means"], **QUICK)
    days = [rng.exponential(size=rng.poisson(3)) for rng in streams(100)]
    assert (result.status, result.method, result.replications) == ("converged", "terminating", 100)
    assert mean(result, "count").value == pytest.approx(np.mean([len(day) for day in days]))
    assert mean(result, "sizes").value == pytest.approx(np.concatenate(days).mean())
    means = [day.mean() for day in days if len(day)]
    assert mean(result, "sizes", "mean-of-means").value == pytest.approx(np.mean(means))
    assert [(w.code, w.message.split()[0]) for w in result.warnings] == [
        ("absent", str(100 - len(means)))
    ]
    assert "Glynn" not in str(result)
    assert "warm-up" not in str(result)


def test_replications_are_added_until_the_precision_and_few_more_than_the_ideal():
    result = mrip.run(studies.gamma, precision=0.01, **QUICK)
    assert result.status == "converged"
    assert near(mean(result), 4)
    assert mean(result).half_width <= 0.01 * mean(result).value
    # The variance that decides is known to 4.4%, so this is four of its standard errors.
    assert result.replications == pytest.approx(1.07 * (1.96 * 0.5 / 0.01) ** 2, rel=0.18)


@pytest.mark.parametrize("label", ["Lognormal, 20%", "Shop"])
def test_stopping_does_not_favour_tight_samples(label):
    ((index, case),) = ((i, each) for i, each in enumerate(studies.CASES) if each.label == label)
    held = [studies.trial(index, seed_of(case, n))[0][0] for n in range(40)]
    assert sum(held) >= 34


def test_a_rare_event_is_not_taken_for_impossible():
    both = {"estimate": ["mean", "above0"], "replications": 64}
    few = mrip.run(lambda rng: rng.random() < 1e-9, **both, **QUICK)
    assert (few.status, set(codes(few))) == ("imprecise", {"rare_event"})
    assert "mean" not in few.outputs["value"].estimates
    chance = mean(few, estimate="above0")
    assert (chance.low, chance.high) == (0, pytest.approx(1 - 0.025 ** (1 / 64)))
    never = mrip.run(lambda rng: 0, precision=0.1, **QUICK)
    assert (never.status, never.replications // 1000) == ("imprecise", 10)
    bounded = mrip.run(lambda rng: 0, estimate="above0", abs_precision=0.01, **QUICK)
    assert bounded.status == "converged"
    assert mean(bounded, estimate="above0").high <= 0.0025
    enough = mrip.run(studies.rare, precision=0.5, **QUICK)
    assert enough.status == "converged"
    assert mean(enough).value * enough.replications >= 99.9
    assert near(mean(enough), 0.01)


def test_a_mean_with_no_variance_is_withheld_and_its_quantile_given():
    options = {"precision": 0.2, "estimate": ["mean", "q0.5"], "max_replications": 8000, **QUICK}
    result = mrip.run(lambda rng: 1 + rng.pareto(1.2), **options)
    assert (result.status, codes(result)) == ("imprecise", ["heavy_tails"])
    assert list(result.outputs["value"].estimates) == ["q0.5"]
    assert near(mean(result, estimate="q0.5"), 2 ** (1 / 1.2))


def test_limits_say_what_is_needed():
    result = mrip.run(studies.gamma, precision=0.01, max_replications=500, **QUICK)
    assert (result.status, result.replications) == ("imprecise", 500)
    assert why(result) == ("FEW_REPLICATIONS", "MAX_REPLICATIONS")
    assert why(mrip.run(lambda rng: rng.normal(), precision=0.01, **QUICK))[0] == "TOO_NEAR_ZERO"
    few = mrip.run(studies.gamma, estimate="q0.99", replications=64, **QUICK)
    assert why(few)[0] == "THIN_TAIL"


def test_shares_a_distribution_and_a_derived_ratio():
    write("day.py", DAY)
    wanted = {"count": ["distribution", "above4"], "sizes": ["mean", "upto1", "q0.9", "variance"]}
    result = mrip.run("day.py:day", estimate=wanted, replications=3000, **QUICK)
    poisson = [math.exp(-3) * 3**n / math.factorial(n) for n in range(8)]
    assert all(near(mean(result, "count", f"at{n}"), p) for n, p in enumerate(poisson))
    assert near(mean(result, "count", "above4"), 1 - sum(poisson[:5]))
    for name, truth in zip(wanted["sizes"], (1, 1 - 1 / math.e, math.log(10), 1), strict=True):
        assert near(mean(result, "sizes", name), truth)
    assert near(result.derive(lambda means: means["count"] * means["sizes"]), 3)
    assert drawn(result, "sizes")["The tail"].log_y


def test_a_generator_ends_in_its_own_unit():
    counted = mrip.run("mm1", until=100, replications=1000, **QUICK)
    assert (counted.outputs["value"].length, counted.observations) == (100, 100_000)
    assert near(mean(counted), studies.first_waits(100, 0.9))

    def stairs(rng):
        return (mrip.Hold(step, 2.0) for step in range(10**9))

    held = mrip.run(stairs, until=7, warmup=1, **FEW).outputs["value"]
    assert (held.length, held.warmup) == (7, 1)
    assert held.estimates["mean"].value == pytest.approx((2 + 4 + 3) / 6)


def test_a_long_replication_is_summed_in_parts():
    result = mrip.run(
        "process-a", until=100_000, warmup=999, replications=8, estimate=["mean", "q0.9"], **QUICK
    )
    assert result.observations == 8 * 99_001
    assert near(mean(result), 0)
    assert near(mean(result, estimate="q0.9"), 1.28155)


@mrip.simpy_model
def clinic(env, rng, record):
    """Patients come at 0, 1, ... 4 to one desk, and take 3 each."""
    desk = simpy.Resource(env)
    record.resource("desk", desk)

    def patient():
        with desk.request() as turn:
            yield turn
            yield env.timeout(3)
        record.count("done")

    for _ in range(5):
        env.process(patient())
        yield env.timeout(1)


@pytest.mark.parametrize(
    ("options", "length", "means"),
    [
        ({"until": "end"}, 15, (4, 20 / 15, 1, 5 / 15)),
        ({"until": 20}, 20, (4, 1, 0.75, 0.25)),
        ({"until": 9}, 9, (4, 17 / 9, 1, 2 / 9)),
        ({"until": 20, "warmup": 2.5}, 20, (7, 18 / 17.5, 12.5 / 17.5, 5 / 17.5)),
    ],
)
def test_an_event_model_ends_on_its_clock(options, length, means):
    result = mrip.run(clinic, **options, replications=32, **QUICK)
    names = ("desk.wait", "desk.queue", "desk.utilisation", "done")
    assert [mean(result, name).value for name in names] == pytest.approx(means)
    assert {(o.length, o.time) for o in result.outputs.values()} == {(length, length)}
    assert "unfinished" not in codes(result)


def test_a_rate_is_0_in_the_replications_that_count_nothing():
    @mrip.simpy_model
    def faults(env, rng, record):
        record("opened", rng.random())
        yield env.timeout(rng.exponential(500))
        record.count("faults")

    result = mrip.run(faults, until=10, replications=2000, **QUICK)
    counted = sum((rng.random(), rng.exponential(500))[1] < 10 for rng in streams(2000))
    assert mean(result, "faults").value == pytest.approx(counted / 20_000)


def test_a_level_needs_a_value_from_the_end_of_the_warm_up():
    @mrip.simpy_model
    def late(env, rng, record):
        yield env.timeout(2)
        record.level("value", rng.random())

    with pytest.raises(mrip.UsageError, match=r"until time 2.*Record its starting value"):
        mrip.run(late, until=5, **QUICK)
    assert near(mean(mrip.run(late, until=5, warmup=2, **FEW)), 0.5)


@pytest.mark.parametrize(
    "give",
    [
        lambda value: math.nan if value is None else value,
        lambda value: value,
        lambda value: [value, None, math.nan],
        lambda value: mrip.Observation(value, weight=2),
    ],
)
def test_nan_or_none_is_an_absent_value_of_that_output(give):
    def day(rng):
        delay = rng.exponential(4) if rng.random() < 0.6 else None
        return {"seen": rng.normal(50, 5), "delay": give(delay)}

    result = mrip.run(day, replications=500, **QUICK)
    assert result.status == "converged"
    assert near(mean(result, "seen"), 50)
    assert near(mean(result, "delay"), 4)
    assert [(w.code, w.output) for w in result.warnings] == [("absent", "delay")]


def test_an_absent_value_keeps_its_place_before_the_end():
    def counter(rng):
        yield from (1.0, None, 3.0, math.nan, 100.0, 100.0)

    assert mean(mrip.run(counter, until=4, **FEW)).value == 2


def test_a_program_is_started_for_each_replication():
    awk = 'BEGIN { srand(ENVIRON["MRIP_SEED"] + 0); for (i = 0; i < N; i++) print i + rand() }'
    assert near(mean(mrip.run(["awk", "-v", "N=4", awk], until="end", **FEW)), 2)
    assert near(mean(mrip.run(["awk", "-v", "N=1e9", awk], until=10, **FEW)), 5)


def test_each_replication_has_its_own_global_generators():
    result = mrip.run(lambda rng: random.random() + np.random.random(), replications=500, **QUICK)
    assert near(mean(result), 1)


def test_ray_gives_the_inline_answer_even_if_a_worker_is_killed(running_ray):
    write("day.py", DAY)
    options = {"seed": 1, "precision": 0.15, "estimate": ["mean", "q0.9", "above2"]}
    inline, flag = mrip.run("day.py:day", **options, engine="inline"), write("kill", "")
    assert mrip.run("day.py:day", {"flag": str(flag.absolute())}, **options, workers=2) == inline
    assert not flag.exists()
    options = {"seed": 1, "until": 30, "replications": 40}
    assert mrip.run(studies.desk, **options, workers=2) == mrip.run(
        studies.desk, **options, engine="inline"
    )


def test_it_can_be_watched_stopped_reported_and_resumed():
    write("day.py", DAY)
    words = ["day.py:day", "--set", "pause=0.001", "--precision", "0.1%", *INLINE, "--out", "run"]
    with subprocess.Popen(
        [*MRIP, "run", *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        until(Path("run/snapshot.pickle").exists)
        assert " replications, mean " in until(
            lambda: "estimating" in (line := run.stderr.readline()) and line
        )
        assert cli("stop", "run").returncode == 0
    assert run.returncode == 130
    assert "Carry on" in cli("watch", "run").stdout
    assert "Replications of day.py:day" in report().text

    more = json.loads(Path("run/result.json").read_text())["replications"] + 100
    resumed = cli_json("resume", "run", "--max-replications", more, code=3)
    assert '"how": "snapshots"' in Path("run/events.jsonl").read_text()
    assert (
        resumed == mrip.run("day.py:day", precision=0.001, max_replications=more, **QUICK).to_dict()
    )
    looser = cli_json("resume", "run", "--precision", "10%")
    assert looser == mrip.run("day.py:day", precision=0.1, max_replications=more, **QUICK).to_dict()


SHARED = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (
            lambda rng: {"a": 1} if rng.random() < 0.9 else {"a": 1, "b": 2},
            "the same keys each time",
        ),
        (lambda rng: math.inf, "never happened"),
        (lambda rng: {"a": "text"}, "not a number"),
        (lambda rng: np.random.default_rng(42).random(), "not to be independent"),
        (lambda rng: SHARED.random(), "not reproducible"),
        (lambda rng: 1 / int(rng.random() > 0.1), "ZeroDivisionError"),
    ],
)
def test_a_function_that_cannot_be_replicated_is_refused(model, said):
    with pytest.raises(mrip.ModelError, match=said):
        mrip.run(model, **QUICK)


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        (studies.gamma, {"length": 100}, "--length is for a steady state"),
        (studies.gamma, {"method": "regenerative"}, "--method is for a steady state"),
        (studies.gamma, {"until": 10}, "decides its own end"),
        (studies.gamma, {"warmup": 1}, "decides its own end"),
        (studies.gamma, {"replications": 1}, "at least 2"),
        (studies.gamma, {"max_replications": 10}, "less than the first batch"),
        (studies.gamma, {"precision": {"wiat": 0.1}}, "no output 'wiat'"),
        ("mm1", {"until": 0}, "a time above 0, or end"),
        ("mm1", {"until": 10, "warmup": 10}, "less than --until"),
        ("mm1", {"until": "end"}, "had not ended after"),
        ("mm1", {"max_replications": 100}, "for runs that end"),
        ("mm1", {"estimate": "mean-of-means"}, "for runs that end"),
        (lambda rng: iter([{"a": 1, "b": mrip.Hold(1, 1)}] * 99), {"until": 50}, "ambiguous"),
    ],
)
def test_options_that_do_not_go_together_are_refused(model, options, said):
    with pytest.raises(mrip.UsageError, match=said):
        mrip.run(model, **options, **QUICK)


def regimes(rng):
    bad = rng.random() < 0.5
    while True:
        repaired = rng.random() < (0.5 if bad else 0.01)
        yield {"wait": rng.exponential()} | (
            {"repair": rng.exponential(1 + 9 * bad)} if repaired else {}
        )


def test_until_does_not_favour_the_replications_that_give_an_output_early():
    with pytest.raises(mrip.UsageError, match="'repair' fell far behind"):
        mrip.run(regimes, **QUICK, until=5)
    result = mrip.run(regimes, **QUICK, until=5, only=["wait", "repair"], replications=200)
    assert near(result.outputs["repair"].estimates["mean"], 5.5)


def test_a_warm_up_in_time_needs_a_clock():
    with pytest.raises(mrip.UsageError, match="needs the clock"):
        mrip.run("mm1", **QUICK, until=20, warmup_time=5)


def test_a_pandas_series_is_read_as_a_dict_and_a_frame_by_its_columns():
    import pandas as pd

    result = mrip.run(lambda rng: pd.Series({"a": rng.normal(1), "b": rng.normal(100)}), **FEW)
    assert near(result.outputs["b"].estimates["mean"], 100)
    result = mrip.run(lambda rng: pd.DataFrame({"a": rng.normal(5, size=10)}), **FEW)
    assert near(result.outputs["a"].estimates["mean"], 5)
    assert result.observations == 640


@pytest.mark.parametrize("usual", [100, 100 / 1.05**7])
@pytest.mark.parametrize("seed", range(3))
def test_results_that_differ_only_by_a_rare_event_are_run_until_it_is_seen(usual, seed):
    def worth(rng):
        return usual - 50 * (rng.random() < 0.005)

    result = mrip.run(worth, engine="inline", seed=seed, precision=0.01)
    assert near(result.outputs["value"].estimates["mean"], usual - 0.25)


def test_a_program_may_have_nothing_to_print_in_some_replications():
    script = "[ $(($MRIP_REPLICATION % 2)) = 0 ] || echo $MRIP_REPLICATION"
    result = mrip.run(["sh", "-c", script], **QUICK, until="end", replications=40)
    assert result.outputs["value"].estimates["mean"].value == pytest.approx(20)


@pytest.mark.parametrize("model", [lambda rng: rng.poisson(3), "birth-death"])
def test_a_precision_that_binds_on_nothing_is_not_claimed(model):
    result = mrip.run(model, **QUICK, estimate="distribution", precision=0.01)
    assert "precise" not in result.message
    assert [each.code for each in result.warnings] == ["no_precision"]


def test_a_function_may_return_none_now_and_then_but_not_always():
    result = mrip.run(lambda rng: rng.normal(4) if rng.random() < 0.5 else None, **QUICK)
    assert near(mean(result), 4)
    assert [warning.code for warning in result.warnings] == ["absent"]
    with pytest.raises(mrip.UsageError, match="returned None, so it is not a generator"):
        mrip.run(lambda rng: None, **QUICK)


def test_a_misspelt_measure_is_refused_within_a_few_replications():
    made = []

    def day(rng):
        made.append(rng)
        yield {"wait": rng.exponential(size=10)}

    with pytest.raises(mrip.UsageError, match="Did you mean 'wait'"):
        mrip.run(day, until="end", precision={"wiat": 0.1}, **QUICK)
    assert len(made) < 16
