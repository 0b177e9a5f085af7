"""The scout: what it sees ahead of a run, what it saves, and that it changes nothing else."""

import itertools
import math

import numpy as np
import pytest

import mrip
from benchmarks import blind_spots
from mrip.orchestrator.study.outcome import Reason
from tests.support import INLINE, cli_json, near, why, write

QUICK = {"seed": 1, "engine": "inline"}
REACH = 32_768
STEP = blind_spots.shaped, {"shape": "A step of 0.3 at 9,000"}


def noise(rng, block=500):
    while True:
        yield rng.normal(10, 1, block)


def value(result):
    return result.outputs["value"]


def test_a_steady_model_is_checked_to_the_reach_and_the_scout_enters_no_estimate():
    scouted, alone = (mrip.run(noise, **QUICK, min_length=least) for least in (None, 256))
    assert (value(scouted).checked_to, value(alone).checked_to) == (REACH, None)
    assert value(scouted).estimates == value(alone).estimates
    assert scouted.observations == alone.observations + REACH
    assert "checked to 32,768 observations\n  an event rarer than 1 in 16,000" in str(scouted)


@pytest.mark.parametrize(
    ("model", "params", "options", "truth"),
    [
        (*STEP, {}, 10),
        (blind_spots.shaped, {"shape": "0.5 exp(-t/15,000)"}, {}, 10),
        (blind_spots.busier_later, {}, {}, 1.5),
        (blind_spots.wider_later, {}, {"estimate": "variance"}, 1.44),
    ],
)
def test_a_late_change_is_waited_for(model, params, options, truth):
    result = mrip.run(model, params, **QUICK, **options)
    blind = mrip.run(model, params, **QUICK, **options, min_length=1024)
    assert result.status == blind.status == "converged"
    assert near(*value(result).estimates.values(), truth)
    assert not near(*value(blind).estimates.values(), truth)


def test_a_run_that_cannot_follow_says_what_the_scout_saw_and_gives_no_estimate():
    def ends(rng):
        steps = blind_spots.shaped(rng, **STEP[1])
        return itertools.islice(steps, 8 if rng.bit_generator.seed_seq.spawn_key[0] < 64 else 999)

    result = mrip.run(ends, **QUICK)
    assert (result.status, why(result)) == ("not_stationary", ("SHORT_OF_CHANGE", "MODEL_ENDED"))
    change = result._outcomes["value"].change
    assert change.code is Reason.CHANGE_AHEAD
    assert abs(change.facts["at"] - 9000) < 1000
    assert not value(result).estimates


def test_one_rare_breakdown_ahead_is_an_alarm():
    def breaks_once(rng):
        for start in itertools.count(0, 100):
            yield rng.normal(10, 1, 100) + 50 * (start == 20_000)

    assert value(mrip.run(breaks_once, **QUICK)).warmup > 20_000


def test_the_reach_counts_yields_too():
    options = {"replications": 8, "max_length": 10**6}
    result = mrip.run(blind_spots.walkers, {"count": 20_000}, **QUICK, **options)
    assert result.status == "not_stationary"
    assert "large_arrays" in [warning.code for warning in result.warnings]


def test_a_greatest_length_caps_the_scout():
    def valid_for_a_while(rng):
        yield from itertools.islice(noise(rng), 10)
        raise AssertionError("past the end of its data")

    assert value(mrip.run(valid_for_a_while, **QUICK, max_length=5000)).checked_to == 5000
    with pytest.raises(mrip.ModelError, match=r"(?s)replication 64 .*scout.*--max-length"):
        mrip.run(valid_for_a_while, **QUICK)


def test_a_model_that_ends_in_the_scout_gets_a_warning():
    result = mrip.run(lambda rng: itertools.islice(noise(rng), 10), **QUICK)
    assert (result.status, value(result).checked_to) == ("converged", 5000)
    assert [warning.code for warning in result.warnings] == ["model_ended"]


def test_a_timeout_before_the_scout_is_back_is_no_convergence():
    def hangs_later(rng):
        yield from itertools.islice(noise(rng), 10)
        while True:
            yield mrip.workers.models.yields.PAUSE

    result = mrip.run(hangs_later, **QUICK, timeout=4)
    assert (result.status, why(result)) == ("imprecise", ("NOT_YET_SCOUTED", "TIMEOUT"))
    assert value(result).checked_to is None


def stuck_in_wells(rng):
    level = rng.integers(2)
    while True:
        yield rng.normal(level, 0.1, 1000)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("process-e", "PERIODIC"),
        ("process-f", "SPREAD_GROWING"),
        ("mm1-overloaded", "RISING"),
        ("random-walk", "SPREAD_GROWING"),
        (stuck_in_wells, "REPLICATIONS_DISAGREE"),
    ],
)
def test_no_steady_state_is_refused_after_an_eighth_of_the_default_limit(model, reason):
    result = mrip.run(model, **QUICK)
    assert (result.status, why(result)) == ("not_stationary", (reason, "LASTING_TROUBLE"))
    assert result.observations <= 64 * 2**20 / 8
    assert value(result).period == (pytest.approx(50, rel=1e-3) if reason == "PERIODIC" else None)


def test_a_long_drain_is_not_given_up():
    result = mrip.run("mm1", {"load": 0.5, "queued": 50_000}, **QUICK, replications=16)
    assert result.status == "converged"
    assert near(value(result).estimates["mean"], 1)


def test_a_transient_that_levels_off_is_followed_past_the_search_limit():
    def slow(rng):
        for start in itertools.count(0, 8192):
            yield rng.standard_normal(8192) + 3 * math.exp(-start / 70_000)

    result = mrip.run(slow, **QUICK, replications=8)
    assert (result.status, value(result).length > 2**20) == ("converged", True)
    assert near(value(result).estimates["mean"], 0)


TWO_OUTPUTS = """
    import itertools, os, mrip
    def model(rng):
        for start in itertools.count(0, 500):
            scout = rng.bit_generator.seed_seq.spawn_key[0] == 16
            if scout and start == 20_000 and os.path.exists(FLAG):
                os.remove(FLAG)
                os._exit(1)
            level = mrip.Hold(rng.normal(5, 1, 500), rng.exponential(size=500))
            yield {"step": rng.normal(0.3 * (start > 9000), 1, 500), "level": level}
"""


def test_the_answer_is_the_same_on_ray_with_the_scouts_worker_killed(running_ray, tmp_path):
    write("two.py", f"{TWO_OUTPUTS}\n    FLAG = {str(tmp_path / 'kill')!r}")
    options = {"seed": 1, "replications": 16, "abs_precision": 0.05}
    inline = mrip.run("two.py:model", **options, engine="inline")
    flag = write("kill", "")
    assert mrip.run("two.py:model", **options, workers=2) == inline
    assert not flag.exists()
    assert near(inline.outputs["step"].estimates["mean"], 0.3)


@pytest.mark.parametrize("first", [["--max-length", "20000"], ["--abs-precision", "0.1"]])
def test_a_resumed_run_gives_the_answer_of_a_fresh_one(first):
    source = """
        class Step:
            def __init__(self, rng): self.rng, self.start = rng, 0
            def __iter__(self): return self
            def __next__(self):
                self.start += 500
                return self.rng.normal(0.3 * (self.start > 9000), 1, 500)
    """
    write("step.py", source)
    code = 3 * (first[0] == "--max-length")
    cli_json("run", "step.py:Step", *INLINE, *first, "--out", "run", code=code)
    resumed = cli_json("resume", "run", "--abs-precision", "0.0005", "--max-length", "1e6")
    fresh = mrip.run("step.py:Step", **QUICK, abs_precision=0.0005, max_length=10**6)
    assert resumed == fresh.to_dict()


def test_the_size_of_the_blocks_does_not_matter():
    def same_path(rng, block):
        return iter(np.array_split(rng.normal(10, 1, 40_000), 40_000 // block))

    results = [mrip.run(same_path, {"block": b}, **QUICK, replications=32) for b in (50, 1000)]
    assert results[0] == results[1]


@pytest.mark.parametrize(("block", "checked_to"), [(500, REACH), (50, 4 * REACH / 20)])
def test_a_less_busy_output_is_checked_until_the_busiest_has_four_reaches(block, checked_to):
    def two_rates(rng):
        while True:
            yield {"busy": rng.normal(5, 1, 1000), "quiet": rng.normal(5, 1, block)}

    result = mrip.run(two_rates, **QUICK, replications=32)
    assert result.outputs["quiet"].checked_to == pytest.approx(checked_to, rel=0.02)
