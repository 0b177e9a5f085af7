"""What a user learns while waiting, and when the time is up."""

import itertools
import json
import time

import numpy as np
import pytest

import mrip
from mrip.orchestrator.cli import terminal
from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.running import model_spec, starting
from mrip.orchestrator.running.forecast import Forecaster
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.progress import Workload
from mrip.orchestrator.views import activities, live
from mrip.orchestrator.views.comparing import decision
from mrip.workers.engines.base import Activity
from mrip.workers.engines.inline import InlineEngine

INLINE = {"engine": "inline", "seed": 1}


def noise(rng, mean=10.0):
    while True:
        yield rng.normal(mean, 1, 128)


def slow_further_on(rng):
    """Noise that takes its time only where a scout goes."""
    for number, block in enumerate(noise(rng)):
        if number >= 32:
            time.sleep(0.007)
        yield block


class Watcher(RunObserver):
    watching = True

    def __init__(self):
        self.seen = []

    def show(self, progress):
        self.seen.append(progress)


@pytest.fixture(scope="module")
def seen():
    watcher = Watcher()
    options = Options.of({**INLINE, "precision": "10%"})
    starting.run(model_spec.from_words([f"{__file__}:slow_further_on"], options), options, watcher)
    return watcher.seen


def test_the_view_counts_the_replications_that_are_left_after_thinning(tmp_path):
    def faint(rng):
        for start in itertools.count(0, 128):
            yield 10 + 0.5 * np.exp(-np.arange(start, start + 128) / 1000) + rng.normal(size=128)

    result = mrip.run(faint, precision="5%", out=tmp_path, **INLINE)
    progress = json.loads((tmp_path / "progress.json").read_text())
    assert progress["replications"] == result.replications == 16


def test_the_estimate_shows_while_the_scout_runs(seen):
    scouting = [progress for progress in seen if "scouts" in progress and progress["outputs"]]
    line = live.line(scouting[-1])
    assert "of the way" in line
    assert "mean 10" in line
    assert " left" in line


def test_lines_keep_their_pace_while_only_figures_change(seen, monkeypatch):
    screen = terminal.Terminal(as_json=False)
    lines = []
    monkeypatch.setattr(screen, "say", lines.append)
    for step in range(20):
        activity = activities.slow(600 + 60 * step)
        screen.show({**seen[-1], "activity": activity, "scouts": [step / 20]})
    assert len(lines) == 1


def test_the_forecast_has_the_scout_and_not_the_start():
    """After 20 s, 16 workers are up. Each makes 1,000 records in a second."""
    forecaster = Forecaster()
    forecaster.read(Activity(), 0.0)
    for second in range(1, 5):
        activity = Activity(workers=16, simulated=16_000 * second, busy_seconds=16.0 * second)
        forecaster.read(activity, 20.0 + second)
    workload = Workload(replicated=60_000, besides=32_000, scout_left=28_000, least=16_384)
    assert forecaster.seconds_left(workload, 1.0) == pytest.approx(28)
    assert forecaster.seconds_left(workload, 0.5) == pytest.approx(28)
    assert forecaster.seconds_left(workload, 0.01) == pytest.approx(373)
    assert forecaster.slow(workload) is None
    assert forecaster.slow(workload._replace(least=16_032_000)) == pytest.approx(1000)


def test_a_period_that_no_run_could_complete_is_refused():
    with pytest.raises(mrip.UsageError, match="observations in one period"):
        mrip.run(noise, period=1e12, **INLINE)


def test_a_comparison_that_times_out_gives_its_verdicts_and_what_the_others_lack():
    options = CompareOptions.of({"vary": {"mean": [9.0, 10.0]}, "require": "value<=11", **INLINE})
    spec = model_spec.from_words([f"{__file__}:noise"], options)
    selection, _ = starting.inquiry_of(spec, options)
    engine = InlineEngine()
    for _ in range(200):
        for command in selection.commands():
            engine.submit(command)
        delivery = engine.poll()
        # The second scenario's scout never reports.
        if delivery and delivery.cohort != "1.0 scout":
            selection.receive(delivery)
            selection.decide()
    engine.stop()
    comparison = decision.comparison(selection.outcome(Ending.TIMEOUT))
    assert [scenario.verdict for scenario in comparison.scenarios] == ["feasible", "undecided"]
    assert "Found feasible: mean=9" in comparison.message
    assert "Waiting for a scout: mean=10" in comparison.message
