"""A resumed run ends where a fresh run with the same options would."""

import shutil
import signal
from pathlib import Path

import pytest

import mrip
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.running import resume_state, resuming
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.store.folder import RunFolder
from tests.fixtures import ANALYSES, FRAGILE, LONG, document, events, lay_fuses, undisturbed
from tests.support import cli, write

SMALL = {"seed": 1, "replications": 8, "engine": "inline"}
KINDS = {"generator": "replay", "iterator": "snapshots"}


@pytest.fixture(autouse=True)
def _a_snapshot_at_every_checkpoint(monkeypatch):
    monkeypatch.setattr(resume_state, "SNAPSHOT_SECONDS", 0)
    monkeypatch.setattr(resume_state, "SNAPSHOT_SHARE", float("inf"))
    shutil.copy(FRAGILE, "model.py")


def resume(path="run", observer=None, **changes):
    return resuming.resume(Path(path), changes, observer or RunObserver())


def limited(kind="generator"):
    limit = {"count": 600, "level": 300}
    return mrip.run(f"model.py:{kind}", **SMALL, precision=0.001, max_length=limit, out="run")


@pytest.mark.parametrize(
    ("kind", "analysis"),
    [("generator", "quantiles"), ("iterator", "quantiles"), ("iterator", "glynn-iglehart")],
)
def test_a_coordinator_killed_at_random_steps_is_resumed_to_the_same_answer(kind, analysis):
    model, options = f"model.py:{kind}", LONG | ANALYSES[analysis] | {"engine": "inline"}
    fuses = lay_fuses(f"{kind} {analysis}", 2, range(40, 250))
    flags = [*Options(**options).arguments(), "--set", f"fuses={fuses}", "--out", "run"]
    for words in (["run", model, *flags], ["resume", "run"]):
        assert cli(*words).returncode == -signal.SIGKILL
        assert RunFolder(Path("run")).status() == "died"
    result = resume()
    assert result.status == "converged"
    assert result == undisturbed(options)
    assert document("run", "result") == result.to_dict()
    assert [each["how"] for each in events("run", "resumed")] == [KINDS[kind]] * 2


CHANGES = {
    "a tighter precision": ({"precision": 0.15}, {"precision": 0.04}),
    "a first precision": ({}, {"precision": 0.04}),
    "a looser precision": ({"precision": 0.04}, {"precision": 0.15}),
    "lifted limits": (
        {"precision": 0.04, "max_length": {"count": 3001, "level": 777.7}},
        {"max_length": {"count": 1e5, "level": 1e5}},
    ),
    "lowered limits": ({"precision": 0.04}, {"max_length": {"count": 3001, "level": 777.7}}),
    "a longer length": (
        {"length": {"count": 3001, "level": 777.7}},
        {"length": {"count": 5000, "level": 3000}},
    ),
}


# A replay keeps nothing but checksums, which depend on the limits and on how far it looked ahead.
REPLAYED = ("a tighter precision", "lifted limits", "lowered limits")


@pytest.mark.parametrize(
    ("kind", "analysis", "change"),
    [("iterator", "quantiles", change) for change in CHANGES]
    + [("iterator", "glynn-iglehart", change) for change in REPLAYED]
    + [("generator", "quantiles", change) for change in REPLAYED],
)
def test_new_options_give_the_answer_of_a_fresh_run_with_them(kind, analysis, change):
    first, then = CHANGES[change]
    model, options = f"model.py:{kind}", SMALL | ANALYSES[analysis] | first
    options |= {} if "length" in first else {"min_length": 0}
    before = mrip.run(model, **options, out="run")
    after = resume(**then)
    assert after != before
    assert after == undisturbed(options | then)


def test_lifting_one_outputs_limit_keeps_the_others():
    limited()
    outputs = resume(max_length=["count=1000"]).outputs
    assert (outputs["count"].length, outputs["level"].length) == (1000, 300)


@pytest.mark.parametrize("kind", KINDS)
def test_the_view_says_how_it_carries_on(kind, monkeypatch):
    class Watcher(RunObserver):
        watching = True

        def show(self, progress):
            said.add(progress["activity"])

    said = set()
    mrip.run(f"model.py:{kind}", **SMALL, only="count", max_length=3000, out="run")
    monkeypatch.setattr("mrip.orchestrator.running.monitor.TICK_SECONDS", 0.002)
    resume(observer=Watcher(), max_length={"count": 9000})
    assert {how for how in KINDS.values() if how in " ".join(said)} == {KINDS[kind]}


def test_snapshots_are_resumed_on_ray(running_ray):
    options = SMALL | {"precision": 0.15, "min_length": 0, "only": "count"}
    mrip.run("model.py:iterator", **options, out="run")
    result = resume(precision=0.04, engine="ray", workers=1)
    assert result == mrip.run("model.py:iterator", **options | {"precision": 0.04})
    assert events("run", "resumed")[0]["how"] == "snapshots"


@pytest.mark.parametrize(
    "name", ["snapshot.pickle", "checkpoints.json", "result.json", "progress.json", "traces.json"]
)
def test_only_the_settings_are_needed(name):
    before = limited("iterator")
    Path("run", name).write_bytes(Path("run", name).read_bytes()[:100])
    assert resume() == before


def test_a_project_can_be_moved_with_its_runs(monkeypatch):
    before = limited()
    Path("moved").mkdir()
    for name in ("run", "model.py"):
        shutil.move(name, "moved")
    assert resume("moved/run") == before


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"max_length": "9000"}, "ambiguous"), ({"max_length": ["cuont=9000"]}, "no output 'cuont'")],
)
def test_a_bad_option_leaves_the_record_alone(changes, words):
    limited()
    before = [document("run", name) for name in ("settings", "result")]
    with pytest.raises(mrip.UsageError, match=words):
        resume(**changes)
    assert [document("run", name) for name in ("settings", "result")] == before


def test_it_refuses_a_changed_source():
    limited()
    Path("model.py").write_text(FRAGILE.read_text().replace("+ 1.0", "+ 2.0"))
    with pytest.raises(mrip.UsageError, match=r"source has changed.*model\.py"):
        resume()


def test_it_refuses_a_run_that_is_alive():
    folder = RunFolder(Path("run"))
    folder_result = limited().to_dict()
    folder.write("result", folder_result | {"status": "running"})
    with folder.held(), pytest.raises(mrip.UsageError, match="still running"):
        resume()


def test_changed_data_are_found_by_replay_and_the_estimates_are_kept():
    source = """
        import pathlib
        def noise(rng):
            level = float(pathlib.Path("level").read_text())
            while True:
                yield rng.normal(level, size=100)
        """
    write("reads.py", source)
    write("level", "5")
    before = mrip.run("reads.py:noise", **SMALL, out="run")
    write("level", "6")
    with pytest.raises(mrip.ModelError, match="replay differs"):
        resume(precision=0.0001)
    assert document("run", "result")["outputs"] == before.to_dict()["outputs"]


def test_a_run_that_failed_for_a_cause_outside_the_model_resumes_once_that_is_gone():
    source = """
        import itertools, os
        def noise(rng):
            for block in itertools.count():
                assert block < 40 or not os.path.exists("outage")
                yield rng.normal(5, size=256)
        """
    write("exposed.py", source)
    write("outage", "")
    with pytest.raises(mrip.ModelError):
        mrip.run("exposed.py:noise", **SMALL, precision=0.001, out="run")
    Path("outage").unlink()
    assert resume() == mrip.run("exposed.py:noise", **SMALL, precision=0.001)


READS_A_FILE = """
    import pathlib
    def level():
        return float(pathlib.Path("level").read_text())
    def day(rng, extra=0):
        return rng.normal(level() + extra, 3)
    class Noise:
        def __init__(self, rng): self.rng, self.steps = rng, 0
        def __iter__(self): return self
        def __next__(self):
            self.steps += 1
            return self.rng.normal(level() if self.steps > 3 else 10, 3, 100)
"""


@pytest.mark.parametrize(
    ("model", "options", "how"),
    [
        ("Noise", {"replications": 8, "min_length": 2000}, "snapshots"),
        ("day", {"replications": 256}, "snapshots"),
        ("day", {"replications": 64, "max_replications": 200}, "replay"),
        ("day", {"vary": {"extra": "0,1"}}, "replay"),
    ],
    ids=["steady state", "many that end", "few that end", "comparison"],
)
def test_changed_data_are_refused_and_the_run_resumes_once_they_are_back(model, options, how):
    write("reads.py", READS_A_FILE)
    write("level", "10")
    start = mrip.compare if "vary" in options else mrip.run
    options = options | {"seed": 1, "engine": "inline"}
    precision = 0.001 if model == "Noise" else 0.025
    start(f"reads.py:{model}", **options, precision=0.2, out="run")
    write("level", "12")
    with pytest.raises(mrip.ModelError, match="data files have changed"):
        resume(precision=precision)
    assert events("run", "resumed")[0]["how"] == how
    write("level", "10")
    assert resume() == start(f"reads.py:{model}", **options, precision=precision)


def test_a_sensitivity_study_is_resumed_with_new_options():
    Path("model.py").write_text("def day(rng, level=5.0):\n    return rng.normal(level)\n")
    options = {"swing": {"level": "20%"}, "seed": 1, "engine": "inline"}
    first = mrip.sensitivity("model.py:day", out="run", **options)
    resumed = resume(precision=0.005)
    assert resumed == mrip.sensitivity("model.py:day", precision=0.005, **options) != first
