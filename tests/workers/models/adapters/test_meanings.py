"""What a resource's outputs, a watched level and a replication's end mean in each library."""

import itertools
import math

import ciw
import pytest
import salabim
import simpy

import mrip
from mrip.workers.models.adapters import stepping
from tests.support import near

QUICK = {"engine": "inline", "seed": 1}
ONCE = {"replications": 2, **QUICK}


def means(model, params=None, **options):
    result = mrip.run(model, params, **options)
    return {name: output.estimates["mean"].value for name, output in result.outputs.items()}


def mean(model, name, params=None, **options):
    return mrip.run(model, params, only=name, **options).outputs[name].estimates["mean"]


def use(env, resource, duration, arrival=0):
    yield env.timeout(arrival)
    with resource.request() as turn:
        yield turn
        yield env.timeout(duration)


def resize(resource, size):
    resource._capacity = size
    for _ in range(size):
        resource._trigger_put(None)


class User(salabim.Component):
    def process(self, resource, duration):
        self.request(resource)
        self.hold(duration)


# Ciw relieves every server at a change of shift, so the shifts have breaks between them.
ROTA = ((4, 6), (0, 3), (1, 12), (0, 3))
RATE = 1.0
SERVICE = 0.4
# The servers are on duty for 36 hours a day, and for the rest of each job that a shift's end finds
# in hand. There are about 0.4 of those for each of the two shifts.
ROTA_UTILISATION = 24 * RATE * SERVICE / (36 + 2 * RATE * SERVICE**2)


@mrip.simpy_model
def simpy_rota(env, rng, record):
    desk = simpy.Resource(env)
    record.resource("desk", desk)

    def shifts():
        for size, hours in itertools.cycle(ROTA):
            resize(desk, size)
            yield env.timeout(hours)

    env.process(shifts())
    while True:
        yield env.timeout(rng.exponential(1 / RATE))
        env.process(use(env, desk, rng.exponential(SERVICE)))


@mrip.salabim_model
def salabim_rota(env, rng, record):
    desk = salabim.Resource(monitor=False)
    record.resource("desk", desk)

    class Shifts(salabim.Component):
        def process(self):
            for size, hours in itertools.cycle(ROTA):
                desk.set_capacity(size)
                self.hold(hours)

    class Door(salabim.Component):
        def process(self):
            while True:
                self.hold(rng.exponential(1 / RATE))
                User(resource=desk, duration=rng.exponential(SERVICE))

    Shifts()
    Door()


@mrip.ciw_model
def ciw_rota(rng):
    sizes, hours = zip(*ROTA, strict=True)
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE)],
        service_distributions=[ciw.dists.Exponential(1 / SERVICE)],
        number_of_servers=[ciw.Schedule(list(sizes), list(itertools.accumulate(hours)))],
    )


def test_one_rota_gives_the_same_utilisation_and_wait_in_all_three_libraries():
    options = {"until": 72, "warmup": 24, "replications": 32, "engine": "inline"}
    estimates = []
    for seed, (model, prefix) in enumerate(
        [(simpy_rota, "desk."), (salabim_rota, "desk."), (ciw_rota, "")]
    ):
        names = [f"{prefix}utilisation", f"{prefix}wait"]
        result = mrip.run(model, only=names, **options, seed=seed)
        estimates.append([result.outputs[name].estimates["mean"] for name in names])
        assert near(estimates[-1][0], ROTA_UTILISATION)
    for one, other in itertools.combinations(estimates, 2):
        for first, second in zip(one, other, strict=True):
            assert abs(first.value - second.value) < first.half_width + second.half_width


def test_a_rotas_utilisation_is_a_ratio_of_totals_over_whole_periods():
    options = {"period": 24, "length": 720, "replications": 16, **QUICK}
    output = mrip.run(simpy_rota, only="desk.utilisation", **options).outputs["desk.utilisation"]
    assert near(output.estimates["mean"], ROTA_UTILISATION)
    assert near(output.profile[5], RATE * SERVICE / 4)
    assert output.profile[6].value == pytest.approx(1)


def test_the_utilisation_of_a_capacity_that_changes_at_random_is_a_ratio_of_totals():
    @mrip.simpy_model
    def absences(env, rng, record):
        desk = simpy.Resource(env)
        record.resource("desk", desk)
        desk.request()
        while True:
            resize(desk, 7 if rng.random() < 0.5 else 1)
            yield env.timeout(rng.exponential())

    assert near(mean(absences, "desk.utilisation", length=800, replications=16, **QUICK), 1 / 4)


def test_a_server_is_on_duty_until_it_has_finished_its_job():
    @mrip.simpy_model
    def in_simpy(env, rng, record):
        desk = simpy.Resource(env, 3)
        record.resource("desk", desk)
        for duration in (4, 4, 6):
            env.process(use(env, desk, duration))
        yield env.timeout(2)
        resize(desk, 1)

    @mrip.salabim_model
    def in_salabim(env, rng, record):
        desk = salabim.Resource(capacity=3)
        record.resource("desk", desk)
        for duration in (4, 4, 6):
            User(resource=desk, duration=duration)
        env.run(2)
        desk.set_capacity(1)
        env.run()

    for model in (in_simpy, in_salabim):
        assert mean(model, "desk.utilisation", until=10, **ONCE).value == pytest.approx(14 / 18)


def simpy_escalation(asks_before_withdrawing):
    @mrip.simpy_model
    def model(env, rng, record):
        desk = simpy.PriorityResource(env)
        record.resource("desk", desk)
        env.process(use(env, desk, 5))
        yield env.timeout(1)
        routine = desk.request(priority=1)
        yield routine | env.timeout(1)
        if asks_before_withdrawing:
            desk.request(priority=0)
            routine.cancel()
        else:
            routine.cancel()
            desk.request(priority=0)

    return model


@mrip.salabim_model
def salabim_escalation(env, rng, record):
    class Patient(salabim.Component):
        def process(self):
            self.request(desk, fail_delay=1)
            self.request((desk, 1, -1))

    desk = salabim.Resource()
    record.resource("desk", desk)
    User(resource=desk, duration=5)
    Patient(at=1)


@pytest.mark.parametrize("until", ["end", 1.5])
@pytest.mark.parametrize(
    "model", [simpy_escalation(False), simpy_escalation(True), salabim_escalation]
)
def test_a_request_that_is_made_again_at_once_is_one_wait(model, until):
    measured = means(model, only=["desk.wait", "desk.reneged"], until=until, **ONCE)
    assert measured == {"desk.wait": 2, "desk.reneged": 0}


@mrip.simpy_model
def simpy_tills(env, rng, record, patience=9.0, order=1):
    tills = [simpy.Resource(env), simpy.Resource(env)]
    record.resource("slow", tills[0])
    env.process(use(env, tills[0], 5))
    env.process(use(env, tills[1], 3))
    yield env.timeout(1)
    turns = [till.request() for till in tills[::order]]
    yield env.any_of(turns) | env.timeout(patience)
    for turn in turns:
        turn.cancel()


@mrip.salabim_model
def salabim_tills(env, rng, record, patience=9.0, order=1):
    class Shopper(salabim.Component):
        def process(self):
            self.request(*tills[::order], oneof=True, fail_delay=patience)

    tills = [salabim.Resource(), salabim.Resource()]
    record.resource("slow", tills[0])
    User(resource=tills[0], duration=5)
    User(resource=tills[1], duration=3)
    Shopper(at=1)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("patience", "share"), [(9.0, 0), (1.0, 0.5)])
@pytest.mark.parametrize("model", [simpy_tills, salabim_tills])
def test_one_who_takes_another_resource_has_not_reneged(model, patience, share, order):
    params = {"patience": patience, "order": order}
    assert mean(model, "slow.reneged", params, until="end", **ONCE).value == share


def test_ciws_reneging_is_a_share_of_those_who_joined():
    @mrip.ciw_model
    def full(rng):
        return ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([1, 1, 1, math.inf])],
            service_distributions=[ciw.dists.Deterministic(10)],
            reneging_time_distributions=[ciw.dists.Deterministic(5)],
            number_of_servers=[ciw.Schedule([1], [100])],
            queue_capacities=[2],
        )

    result = mrip.run(full, only=["reneged", "rejected"], until="end", **ONCE)
    assert result.outputs["reneged"].estimates["mean"].value == 1 / 2
    assert result.outputs["rejected"].estimates["mean"].value == pytest.approx(1 / 3)
    assert result.outputs["reneged"].time == 11


@mrip.simpy_model
def simpy_workload(env, rng, record):
    free_at = 0.0
    record.watch("work", lambda: max(free_at - env.now, 0.0))
    while True:
        yield env.timeout(rng.exponential(2))
        free_at = max(free_at, env.now) + rng.exponential()


def test_a_watched_function_of_the_clock_is_averaged_between_events():
    options = {"length": 2000, "replications": 16, "estimate": ["mean", "at0"], **QUICK}
    estimates = mrip.run(simpy_workload, **options).outputs["work"].estimates
    assert near(estimates["mean"], 1)
    assert near(estimates["at0"], 0.5)


@pytest.mark.parametrize(
    "model",
    [
        mrip.simpy_model(lambda env, rng, record: record.watch("clock", lambda: env.now)),
        mrip.salabim_model(lambda env, rng, record: record.watch("clock", env.now)),
    ],
)
def test_a_watched_function_is_read_between_the_warm_up_and_the_end(model):
    assert near(mean(model, "clock", until=10, warmup=6, replications=8, **QUICK), 8)


def test_watching_takes_no_random_number_from_the_model():
    @mrip.simpy_model
    def draws(env, rng, record, watched=False):
        if watched:
            record.watch("clock", lambda: env.now)
        yield env.timeout(1)
        record("draw", rng.random())

    plain = mean(draws, "draw", until=2, **ONCE)
    assert mean(draws, "draw", {"watched": True}, until=2, **ONCE) == plain


def test_a_timer_that_nothing_waits_for_does_not_prolong_a_replication():
    @mrip.simpy_model
    def model(env, rng, record):
        def sleeper():
            with pytest.raises(simpy.Interrupt):
                yield env.timeout(500) | env.timeout(600)

        desk = simpy.Resource(env)
        record.resource("desk", desk)
        asleep = env.process(sleeper())
        needed_later = env.timeout(3)
        with desk.request() as turn:
            yield turn | env.timeout(1000)
            yield env.timeout(2)
            yield needed_later
        asleep.interrupt()

    output = mrip.run(model, until="end", **ONCE).outputs["desk.utilisation"]
    assert (output.time, output.estimates["mean"].value) == (3, 1)


@mrip.simpy_model
def simpy_crowd(env, rng, record, desks: int = 1):
    desk = simpy.Resource(env, desks)
    record.resource("desk", desk)
    for _ in range(20):
        env.process(use(env, desk, rng.uniform(9, 11)))
    env.process(use(env, desk, 10, arrival=46))
    while True:
        record("clock", env.now)
        yield env.timeout(10)


@mrip.salabim_model
def salabim_crowd(env, rng, record):
    desk = salabim.Resource()
    record.resource("desk", desk)
    for arrival in [0] * 20 + [46]:
        User(at=arrival, resource=desk, duration=rng.uniform(9, 11))


def ciw_crowd(service):
    return mrip.ciw_model(
        lambda rng: ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([1, 45, math.inf])],
            batching_distributions=[ciw.dists.Deterministic(20)],
            service_distributions=[service],
            number_of_servers=[1],
        )
    )


@pytest.mark.parametrize(
    ("model", "wait"),
    [
        (simpy_crowd, "desk.wait"),
        (salabim_crowd, "desk.wait"),
        (ciw_crowd(ciw.dists.Uniform(9, 11)), "wait"),
    ],
)
def test_those_who_are_waiting_at_the_end_are_followed_until_they_are_served(model, wait):
    result = mrip.run(model, only=wait, until=45, replications=32, **QUICK)
    assert (result.status, list(result.warnings)) == ("converged", [])
    assert near(result.outputs[wait].estimates["mean"], 95)


def test_nothing_else_is_recorded_beyond_the_end():
    assert means(simpy_crowd, until=45, **ONCE)["clock"] == 20


def test_a_decision_counts_the_waits_beyond_the_end():
    question = {"minimize": "desks", "require": "desk.wait<=25", "max_replications": 64}
    result = mrip.compare(simpy_crowd, vary={"desks": [1, 3, 4]}, until=45, **question, **QUICK)
    assert result.scenarios[result.best].params == {"desks": 4}


@mrip.simpy_model
def closing(env, rng, record, closes_at=15.0, then="nothing"):
    desk = simpy.Resource(env)
    record.resource("desk", desk)
    resize(desk, int(closes_at > 0))
    for _ in range(4):
        env.process(use(env, desk, rng.uniform(9, 11)))
    yield env.timeout(closes_at)
    resize(desk, 0)
    while then != "nothing":
        yield env.timeout(1)
        assert then == "ticks" or env.now < 25


@pytest.mark.parametrize(
    ("model", "params", "wait", "unserved"),
    [
        (closing, {}, "desk.wait", 2),
        (closing, {"closes_at": 0.0}, "desk.wait", 4),
        (closing, {"then": "ticks"}, "desk.wait", 2),
        (closing, {"then": "fails"}, "desk.wait", 2),
        (ciw_crowd(ciw.dists.Deterministic(math.inf)), {}, "wait", 19),
    ],
)
def test_a_wait_has_no_estimate_if_some_are_never_served(model, params, wait, unserved):
    result = mrip.run(model, params, until=20, replications=4, **QUICK)
    assert (result.outputs[wait].status, result.outputs[wait].estimates) == ("imprecise", {})
    (warning,) = (warning for warning in result.warnings if warning.code == "unfinished")
    assert f"{4 * unserved} were still waiting" in warning.message


@pytest.mark.parametrize(
    "question", [{"minimize": "closes_at", "require": "desk.wait<=25"}, {"minimize": "desk.wait"}]
)
def test_no_scenario_is_chosen_on_a_wait_that_lacks_the_unserved(question):
    vary = {"closes_at": [15.0, 50.0]}
    result = mrip.compare(closing, vary=vary, until=20, **question, **QUICK)
    assert (result.best, result.scenarios[0].verdict) == (None, "undecided")


class Meter:
    def __init__(self, env, record):
        self.env = env
        self.level = 3.0
        env.process(self.read(record))

    def read(self, record):
        while True:
            record("level", self.level)
            yield self.env.timeout(1)

    def go_to(self, time):
        self.env.run(until=time)

    def finish(self):
        self.level = 2.0
        self.go_to(100)


def two_calls(env, rng, record):
    meter = Meter(env, record)
    env.run(until=10)
    meter.level = 2.0
    env.run(until=100)
    pytest.fail("the last call must not return")


def calls_in_methods(env, rng, record):
    meter = Meter(env, record)
    meter.go_to(10)
    meter.finish()
    pytest.fail("the last call must not return")


def calls_in_a_loop(env, rng, record):
    meter = Meter(env, record)
    while True:
        meter.level = env.run(until=env.timeout(9.5 if env.now == 0 else 7, value=2.0))


@pytest.mark.parametrize(("until", "level"), [(100, 2.1), (20, 2.5), (5, 3)])
@pytest.mark.parametrize("setup", [two_calls, calls_in_methods, calls_in_a_loop])
def test_a_model_may_change_the_system_between_calls_of_run(setup, until, level):
    assert means(mrip.simpy_model(setup), until=until, **ONCE) == pytest.approx({"level": level})


def test_calls_of_run_that_never_end_are_refused(monkeypatch):
    monkeypatch.setattr(stepping, "MOST_STAGED_EVENTS", 1000)
    with pytest.raises(mrip.UsageError, match="calls `run` more than once"):
        mrip.run(mrip.simpy_model(calls_in_a_loop), **QUICK)
