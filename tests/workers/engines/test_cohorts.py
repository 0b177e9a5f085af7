"""Every engine runs several cohorts at once, and opens and retires them while others go on."""

import contextlib
import os
import signal
import time
from pathlib import Path

import pytest

import mrip
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.running.event_log import EventLog
from mrip.orchestrator.running.model_spec import from_python
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.running.session import engine_for, execute
from mrip.orchestrator.study.inquiry import Inquiry
from mrip.orchestrator.study.run.steady import SteadyRun
from mrip.orchestrator.study.steady.study import SteadyStudy
from mrip.orchestrator.views import messages
from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Open, Retire
from mrip.workers.models.model import find
from mrip.workers.models.programs.program import Program
from mrip.workers.randomness import borrowed_globals
from mrip.workers.runtime.replication import Replication
from tests.fixtures import FRAGILE, lay_fuses
from tests.support import until

AWK = Program(("awk", 'BEGIN { srand(ENVIRON["MRIP_SEED"] + 0); for (;;) print rand() }'))
ON_RAY = {"workers": 2}


@pytest.fixture(params=[{"engine": "inline"}, ON_RAY], ids=["inline", "ray"])
def where(request, running_ray):
    return request.param


@contextlib.contextmanager
def started(where):
    with contextlib.closing(engine_for(Options(**where), EventLog(None))) as engine:
        engine.start(lambda: False)
        try:
            yield engine
        finally:
            engine.stop()


def give(engine, cohort, *targets):
    engine.submit(Open(cohort))
    for target in targets:
        engine.submit(Advance(cohort.name, AdvanceRequest(target, replay_first=target == 8)))


def take(engine, count):
    return [until(engine.poll) for _ in range(count)]


def checksums(delivery):
    """By replication, each of which must be reported once."""
    assert delivery.failure is None
    return sorted(item for report in delivery.reports for item in report.checksums.items())


def alone(cohort, target):
    """The same checksums, from replications that are run one by one with no engine."""
    found = []
    for number in cohort.numbers:
        with borrowed_globals(), contextlib.closing(Replication(cohort, number)) as replication:
            replication.advance(cohort, AdvanceRequest(target), float("inf"))
            found.append((number, replication.checksum))
    return found


def model(function, **params):
    found = find(function)
    found.params = params
    return found


def test_cohorts_of_different_models_sizes_and_lengths_each_give_their_own_paths(where):
    def noise(rng):
        while True:
            yield rng.random()

    cohorts = [
        (Cohort(AWK, 3, 2, name="program"), (8, 100)),
        (Cohort(model(noise), 1, 5, name="many"), (8, 32, 64)),
        (Cohort(model(noise), 1, 1, first=5, name="one more"), (8, 5000)),
        (Cohort(model("mm1", load=0.5), 2, 3, name="queue"), (3000,)),
    ]
    with started(where) as engine:
        for cohort, targets in cohorts:
            give(engine, cohort, *targets)
        deliveries = take(engine, 8)
    for cohort, targets in cohorts:
        own = [each for each in deliveries if each.cohort == cohort.name]
        assert [each.request.target for each in own] == list(targets)
        assert [*map(checksums, own)] == [alone(cohort, target) for target in targets]


def test_others_come_and_go_beside_an_endless_cohort_which_is_freed_when_it_is_retired(where):
    here = Path.cwd()

    def endless(rng):
        try:
            while True:
                yield time.sleep(0.001) or rng.random()
        finally:
            (here / "freed").touch()

    def once(name):
        give(engine, cohort := Cohort(model("mm1"), 1, 3, name=name), 32)
        (delivery,) = take(engine, 1)
        assert (delivery.cohort, checksums(delivery)) == (name, alone(cohort, 32))
        engine.submit(Retire(name))

    with started(where) as engine:
        give(engine, Cohort(model(endless), 1, 1, name="endless"), 10**9)
        once("first")
        once("second")
        assert not (here / "freed").exists()
        engine.submit(Retire("endless"))
        once("third")
        assert (here / "freed").exists()


def test_a_cohort_that_fails_leaves_the_others_running(where):
    def broken(rng):
        yield from rng.random(40).tolist()
        raise KeyError("no such ward")

    sound = Cohort(model("mm1"), 1, 4, name="sound")
    with started(where) as engine:
        give(engine, Cohort(model(broken), 1, 4, name="broken"), 100, 200)
        give(engine, sound, 100)
        deliveries = {each.cohort: each for each in take(engine, 2)}
        assert "no such ward" in str(deliveries["broken"].failure)
        engine.submit(Advance("broken", AdvanceRequest(300)))
        engine.submit(Advance("sound", AdvanceRequest(9000)))
        assert checksums(until(engine.poll)) == alone(sound, 9000)


def test_a_killed_worker_recovers_every_cohort_that_it_had(running_ray):
    fuses = lay_fuses("cohorts", 2, range(40, 100))
    fragile = Cohort(model(f"{FRAGILE}:generator", fuses=str(fuses)), 1, 4, name="fragile")
    idle, busy = (Cohort(model("mm1"), 2, 3, name=name) for name in ("idle", "busy"))
    with started(ON_RAY) as engine:
        give(engine, idle, 3000)
        take(engine, 1)
        give(engine, fragile, 320, 2000)
        give(engine, busy, 3000, 90_000)
        last = {each.cohort: checksums(each) for each in take(engine, 4)}
        engine.submit(Advance("idle", AdvanceRequest(9000)))
        last["idle"] = checksums(until(engine.poll))
    assert len(list(fuses.glob("blown-*"))) == 2
    lengths = ((fragile, 2000), (busy, 90_000), (idle, 9000))
    assert last == {cohort.name: alone(cohort, length) for cohort, length in lengths}


def test_a_cohort_that_keeps_killing_its_worker_is_the_one_that_fails(running_ray):
    def crashes(rng):
        yield from rng.random(100).tolist()
        os.kill(os.getpid(), signal.SIGKILL)

    sound = Cohort(model("mm1"), 1, 2, name="sound")
    with started({"workers": 1}) as engine:
        give(engine, sound, 3000, 6000)
        give(engine, Cohort(model(crashes), 1, 1, first=7, name="crashes"), 200)
        last = {each.cohort: each for each in take(engine, 3)}
    assert "replication 7 killed its worker" in str(last["crashes"].failure)
    assert checksums(last["sound"]) == alone(sound, 6000)


class SideBySide(Inquiry):
    """Several studies on one engine, each retired when it is done. Its outcome is the last's."""

    def __init__(self, studies):
        self.studies, self._open = studies, set(studies)
        self.options = next(iter(studies.values())).options

    def commands(self):
        for name in sorted(self._open):
            if self.studies[name].finished:
                self._open.remove(name)
                yield Retire(name)
            else:
                yield from self.studies[name].commands()

    def receive(self, delivery):
        self._fed = self.studies[delivery.cohort.split()[0]]
        self._fed.receive(delivery)

    def decide(self):
        self._fed.decide()
        self.finished = all(study.finished for study in self.studies.values())

    def outcome(self, interruption=None):
        return [*self.studies.values()][-1].outcome(interruption)


def named_run(name, options):
    """A run of a built-in model, whose cohort has the model's name."""
    run = SteadyRun(find(name), options)
    run.study = SteadyStudy(find(name), options, name)
    run._go_on()
    return run


def test_a_session_runs_an_inquiry_of_several_cohorts_to_the_answers_of_separate_runs(where):
    asked = {"mm1": {"replications": 8}, "birth-death": {"replications": 12, "precision": 0.01}}
    studies = {
        name: named_run(name, Options(seed=1, **options, **where))
        for name, options in asked.items()
    }
    execute(SideBySide(studies), messages.result, from_python("mm1", {}, Options()), RunObserver())
    for name, study in studies.items():
        apart = mrip.run(name, seed=1, engine="inline", **asked[name])
        assert messages.result(study.outcome()) == apart
