"""A run that has no answer gives the reason that fits its data, and wastes little."""

import itertools
import time

import numpy as np
import pytest

import mrip
from benchmarks import blind_spots
from mrip.orchestrator.running import forecast
from tests.support import near, why

QUICK = {"seed": 1, "engine": "inline"}


def forever(block):
    return (block() for _ in itertools.count())


def outbreak(rng):
    yield np.maximum(20 + np.cumsum(rng.integers(-3, 2, 30)), 1)
    yield from forever(lambda: np.zeros(1000))


def always_late(rng):
    walk = np.cumsum(rng.exponential(size=500) - rng.exponential(0.5, 500))
    yield walk - np.minimum(np.minimum.accumulate(walk), 0) > 5
    yield from forever(lambda: np.ones(1000))


def dies(rng):
    yield rng.poisson(14, rng.geometric(1 / 4000)) + 1
    yield from forever(lambda: np.zeros(1000))


def some_frozen(rng):
    spread = rng.random() > 0.25
    yield from forever(lambda: rng.normal(5, spread, 500))


def total(rng):
    for start in itertools.count(0, 1000):
        yield start + np.sort(rng.uniform(0, 1000, 500))


def steep(rng):
    for start in itertools.count(0, 500):
        yield np.arange(start, start + 500) + rng.standard_normal(500)


@pytest.mark.parametrize(
    ("model", "reason", "words"),
    [
        (outbreak, "ABSORBED", "it fell to 0 and stayed there."),
        (always_late, "ABSORBED", "the system may be saturated"),
        (dies, "DYING_OUT", "die out one by one"),
        (some_frozen, "FROZEN", "replications never move"),
        (total, "RUNNING_TOTAL", "running total"),
        (steep, "RISING", "may be unstable"),
        ("slow-decay", "SETTLING", "levelling off"),
    ],
)
def test_the_diagnosis_fits_the_data(model, reason, words):
    result = mrip.run(model, **QUICK, max_length=8000)
    assert result.status != "converged"
    assert why(result)[0] == reason
    assert words in result.message


def test_replications_that_never_move_are_given_up_early_and_get_no_estimate():
    result = mrip.run(some_frozen, **QUICK, estimate="q0.9", precision=0.02)
    assert (why(result), result.outputs["value"].length) == (("FROZEN", "DEFAULT_LIMIT"), 65_536)
    assert not result.outputs["value"].estimates


def test_a_rare_event_is_not_taken_for_replications_that_never_move():
    result = mrip.run(lambda rng: forever(lambda: rng.random(1000) < 2e-4), **QUICK)
    assert result.status == "converged"
    assert near(result.outputs["value"].estimates["mean"], 2e-4)


def never(rng):
    yield from forever(lambda: np.zeros(4096))


def test_the_bound_on_an_event_never_seen_shrinks_with_the_data():
    for length in (2**14, 2**17):
        output = mrip.run(never, **QUICK, estimate="above0", length=length).outputs["value"]
        trials = 64 * (length - output.warmup) / 1024
        assert output.status == "imprecise"
        assert output.estimates["above0"].high == pytest.approx(1 - 0.025 ** (1 / trials))


def test_that_bound_can_meet_an_absolute_precision():
    result = mrip.run(never, **QUICK, estimate="above0", abs_precision=0.005, max_length=10**6)
    assert (result.status, result.outputs["value"].length) == ("converged", 65_536)
    assert [warning.code for warning in result.warnings] == ["rare_event"]


def scaled(rng, scale):
    yield from forever(lambda: scale * (3 + rng.poisson(2, 1000)))


@pytest.mark.parametrize("scale", [2.0**-460, 2.0**-300, 2.0**300, 2.0**460])
@pytest.mark.parametrize("method", ["ks", "regenerative"])
def test_the_scale_of_the_values_does_not_matter(scale, method):
    def estimates(scale):
        options = {"estimate": ["mean", "variance", "q0.9"]}
        options = options if method == "ks" else {"regenerate_at": 5 * scale}
        result = mrip.run(scaled, {"scale": scale}, **QUICK, method=method, **options)
        assert result.status == "converged"
        return [
            end / scale / (scale if name == "variance" else 1)
            for name, estimate in result.outputs["value"].estimates.items()
            for end in (estimate.low, estimate.high)
        ]

    assert estimates(scale) == pytest.approx(estimates(1.0), rel=1e-9)


def test_values_whose_squares_vanish_are_refused():
    result = mrip.run(scaled, {"scale": 1e-200}, **QUICK)
    assert why(result) == ("UNDERFLOW", "HOPELESS")


def test_a_mean_with_no_variance_is_withheld_and_its_quantiles_are_given():
    result = mrip.run(blind_spots.pareto, {"shape": 1.5}, **QUICK, estimate=["mean", "q0.9"])
    assert (result.status, why(result)[0]) == ("imprecise", "HEAVY_TAILS")
    (name, quantile), *others = result.outputs["value"].estimates.items()
    assert (name, others) == ("q0.9", [])
    assert near(quantile, 0.1 ** (-1 / 1.5))
    alone = mrip.run(blind_spots.pareto, {"shape": 1.5}, **QUICK, estimate="q0.9")
    assert alone.status == "converged"


def test_many_short_replications_are_simulated_little_further_than_needed():
    steps, needed = itertools.count(), itertools.count()

    def short_chain(rng):
        state, clock = 3, 0.0
        while next(steps) >= 0:
            up, down = 1.0 * (state < 3), 1.5 * (state > 0)
            if clock < 15:
                next(needed)
            clock += (duration := rng.exponential(1 / (up + down)))
            yield mrip.Hold(state, duration)
            state += 1 if rng.random() < up / (up + down) else -1

    result = mrip.run(short_chain, **QUICK, method="glynn-iglehart", length=15, replications=250)
    assert result.outputs["value"].length == 15
    assert next(steps) <= 4 * next(needed)


def test_a_slow_model_gets_a_forecast_and_the_options_that_shorten_it(monkeypatch):
    def slow(rng):
        while True:
            time.sleep(0.05)
            yield rng.normal()

    monkeypatch.setattr(forecast, "RATE_SECONDS", 0.5)
    message = mrip.run(slow, **QUICK, timeout=2).message
    assert "the shortest run needs another" in message
    assert "--min-length" in message
