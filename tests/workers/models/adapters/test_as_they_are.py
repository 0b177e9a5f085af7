"""Models with their own environment, and outputs that are read from within the library."""

import math

import ciw
import pytest
import salabim
import simpy

import mrip
from tests.support import near

QUICK = {"engine": "inline", "seed": 1}
ONCE = {"until": "end", "replications": 2, **QUICK}


def means(model, **options):
    result = mrip.run(model, **options)
    return {name: each.estimates["mean"].value for name, each in result.outputs.items()}


def codes(result):
    return {each.code for each in result.warnings}


class Clinic:
    def __init__(self, rng, start=0):
        self.env, self.rng = simpy.Environment(start), rng
        self.desk = simpy.Resource(self.env, 1)
        self.env.process(self.door())

    def door(self):
        while True:
            yield self.env.timeout(self.rng.exponential(2))
            self.env.process(self.patient())

    def patient(self):
        with self.desk.request() as turn:
            yield turn
            yield self.env.timeout(self.rng.exponential(1))


@pytest.mark.parametrize("runs", [False, True])
def test_a_simpy_model_with_its_own_environment_is_the_one_that_runs(runs):
    @mrip.simpy_model
    def wrapped(env, rng, record):
        clinic = Clinic(rng, start=1e6 * runs)
        record.resource("desk", clinic.desk)
        if runs:
            try:
                clinic.env.run(until=1e6 + 10)
            except Exception:
                pytest.fail("it must pass through the model's own handlers")
            pytest.fail("the call must not return")

    result = mrip.run(wrapped, min_time=2000, replications=32, **QUICK)
    assert (result.status, codes(result)) == ("converged", {"until_set_aside"} if runs else set())
    for name, truth in (("wait", 1), ("queue", 0.5), ("utilisation", 0.5)):
        assert near(result.outputs[f"desk.{name}"].estimates["mean"], truth)
        assert 2000 <= result.outputs[f"desk.{name}"].time < 20_000
    assert simpy.Environment().run() is None


OUTSIDE = simpy.Environment()


@pytest.mark.parametrize(
    ("setup", "said"),
    [
        (lambda env, rng, record: OUTSIDE.run(), "its own Environment"),
        (lambda env, rng, record: record.resource("r", simpy.Resource(OUTSIDE)), "its own Env"),
        (lambda env, rng, record: (Clinic(rng), env.timeout(1)), "more than one Environment"),
        (lambda env, rng, record: (env.run() for _ in [0]), "already running"),
        (lambda env, rng, record: record.resource("r", simpy.Store(env)), "use record.watch"),
        (lambda env, rng, record: record.watch("level", 3), "takes a function"),
        (lambda env, rng, record: (record("x", 1), record.count("x")), "both counted and recorded"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_remedy(setup, said):
    with pytest.raises(mrip.UsageError, match=said):
        mrip.run(mrip.simpy_model(setup), **QUICK)


def scripted(kind, *customers):
    """Each customer has an arrival, a service, a patience and the options of its request."""

    @mrip.simpy_model
    def model(env, rng, record):
        resource = kind(env)
        record.resource("r", resource)
        record.watch("present", lambda: resource.count + len(resource.queue))

        def customer(arrival, service, patience, options):
            yield env.timeout(arrival)
            while service:
                with resource.request(**options) as turn:
                    if turn not in (yield turn | env.timeout(patience)):
                        return
                    try:
                        began = env.now
                        yield env.timeout(service)
                    except simpy.Interrupt:
                        pass
                    service -= env.now - began

        for each in customers:
            env.process(customer(*each))

    return model


@pytest.mark.parametrize(
    ("kind", "priorities", "waits"),
    [
        (simpy.Resource, None, [0, 3, 4]),
        (simpy.PriorityResource, (1, 1, 0), [0, 4, 2]),
        (simpy.PreemptiveResource, (1, 2, 0), [0, 0, 1, 4]),
    ],
)
def test_priorities_and_pre_emption(kind, priorities, waits):
    options = [{"priority": p} for p in priorities] if priorities else [{}] * 3
    model = scripted(kind, *zip((0, 1, 2), (4, 2, 1), [math.inf] * 3, options, strict=True))
    queue = sum(waits) / 7
    expected = {"r.wait": sum(waits) / len(waits), "r.queue": queue, "r.utilisation": 1}
    assert means(model, **ONCE) == pytest.approx(expected | {"present": queue + 1})


def test_a_request_that_gives_up_is_in_the_queue_and_not_in_the_waits():
    model = scripted(simpy.Resource, (0, 4, math.inf, {}), (1, 1, 2, {}), (2, 1, math.inf, {}))
    assert "gave_up" in codes(mrip.run(model, **ONCE))
    found = means(model, only=["r.wait", "r.queue", "r.reneged"], **ONCE)
    assert found == pytest.approx({"r.wait": 1, "r.queue": 4 / 5, "r.reneged": 1 / 3})


class Caller(salabim.Component):
    def process(self, desk, service, patience):
        self.request(desk, fail_delay=patience)
        if not self.failed():
            self.hold(service)


def test_a_salabim_resource_in_its_own_environment_and_run():
    @mrip.salabim_model
    def model(env, rng, record):
        own = salabim.Environment()
        record.resource("r", desk := salabim.Resource(monitor=False))
        for at, service, patience in ((0, 4, 9), (1, 1, 2), (2, 1, 9)):
            Caller(at=at, desk=desk, service=service, patience=patience)
        own.run(till=1)

    assert {"gave_up", "until_set_aside"} <= codes(mrip.run(model, **ONCE))
    expected = {"r.wait": 1, "r.queue": 4 / 10, "r.utilisation": 1 / 2}
    assert means(model, **ONCE | {"until": 10}) == pytest.approx(expected)


def test_salabims_fixed_seed_is_set_aside_and_its_time_unit_kept():
    class Job(salabim.Component):
        def process(self, record):
            while True:
                began = self.env.now()
                self.hold(self.env.hours(salabim.Exponential(2).sample()))
                record("minutes", self.env.now() - began)

    @mrip.salabim_model
    def model(env, rng, record):
        class Own(salabim.Environment):
            def setup(self):
                Job(record=record)

        Own(time_unit="minutes")

    result = mrip.run(model, length=300, replications=32, **QUICK)
    assert near(result.outputs["minutes"].estimates["mean"], 120)


def test_a_salabim_monitors_weights_count():
    @mrip.salabim_model
    def model(env, rng, record):
        record.monitor("x", monitor := salabim.Monitor())
        monitor.tally(1, 3), monitor.tally(5)

    assert means(model, **ONCE | {"until": 1}) == {"x": 2}


E = ciw.dists.Exponential


def network(arrivals=1.0, servers=1, **more):
    given = {"arrival_distributions": [E(arrivals)], "service_distributions": [E(1)]}
    return mrip.ciw_model(
        lambda rng: ciw.create_network(**given | more, number_of_servers=[servers])
    )


CLASSES = {
    "arrival_distributions": {"urgent": [E(0.25)], "routine": [E(0.25)]},
    "service_distributions": {"urgent": [E(1)], "routine": [E(1)]},
    "priority_classes": {"urgent": 0, "routine": 1},
}
BAULK = [lambda n, **_: float(n >= 3)]
ROTA = ciw.Schedule(numbers_of_servers=[1, 3], shift_end_dates=[5, 10], preemption="resume")


@pytest.mark.parametrize(
    ("model", "pointer", "truths"),
    [
        (
            network(10, 10, reneging_time_distributions=[E(1)]),
            "reneged",
            {"reneged": 0.12511, "throughput": 8.7489},
        ),
        (network(**CLASSES), "wait.urgent", {"wait.urgent": 2 / 3, "wait.routine": 4 / 3}),
        (network(queue_capacities=[2]), "rejected", {"rejected": 0.25, "utilisation": 0.75}),
        (network(baulking_functions=BAULK), "baulked", {"baulked": 0.25, "wait": 1}),
        (network(0.5, ROTA), None, {"utilisation": 0.25}),
    ],
)
def test_ciw_gives_classes_and_losses_when_they_are_named(model, pointer, truths):
    plain = mrip.run(model, **ONCE | {"until": 50})
    assert set(plain.outputs) == {"number", "wait"}
    pointers = [each.message for each in plain.warnings if each.code == "more_outputs"]
    assert [f"--only {pointer}" in each for each in pointers] == [True] * bool(pointer)
    until = 120 if "reneged" in truths else 600
    result = mrip.run(model, only=list(truths), until=until, warmup=20, replications=32, **QUICK)
    assert all(near(result.outputs[n].estimates["mean"], truth) for n, truth in truths.items())


def test_ciws_outputs_are_numbered_by_node_and_an_unknown_one_is_refused():
    @mrip.ciw_model
    def tandem(rng):
        return ciw.create_network(
            arrival_distributions=[E(0.5), None],
            service_distributions=[E(1), E(2)],
            routing=[[0.0, 1.0], [0.0, 0.0]],
            number_of_servers=[1, 1],
        )

    result = mrip.run(tandem, only="utilisation_2", length=600, replications=16, **QUICK)
    assert near(result.outputs["utilisation_2"].estimates["mean"], 0.25)
    with pytest.raises(mrip.UsageError, match=r"no output 'utilisation', only .*wait_2\.Customer"):
        mrip.run(tandem, only="utilisation", **QUICK)


@mrip.ciw_model
def two_shifts(rng, at_night=1):
    rota = ciw.Schedule([1, at_night], shift_end_dates=[12, 24], preemption="resume")
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.1)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[rota],
    )


def test_a_scheduled_utilisation_is_divided_at_the_warm_up():
    result = mrip.run(
        two_shifts, **QUICK, only="utilisation", until=24, warmup=20, replications=600
    )
    assert near(result.outputs["utilisation"].estimates["mean"], 0.1)


def test_a_scheduled_utilisation_is_divided_among_the_parts_of_the_period():
    options = {"only": "utilisation", "period": 24, "length": 2400, "replications": 16, **QUICK}
    assert all(near(x, 0.1) for x in mrip.run(two_shifts, **options).outputs["utilisation"].profile)
    profile = mrip.run(two_shifts, {"at_night": 0}, **options).outputs["utilisation"].profile
    assert [each.value is None for each in profile] == [False] * 12 + [True] * 12


def test_a_capacity_that_is_set_is_seen_at_once():
    @mrip.simpy_model
    def shift(env, rng, record):
        record.resource("desk", desk := simpy.Resource(env, 1))
        while True:
            desk._capacity = 1
            with desk.request() as turn:
                yield turn
                yield env.timeout(4)
            yield env.timeout(4)
            desk._capacity = 0
            yield env.timeout(16)

    outputs = mrip.run(shift, **ONCE | {"until": 240}).outputs
    assert outputs["desk.utilisation"].estimates["mean"].value == pytest.approx(0.5)


@pytest.mark.parametrize("kind", ["resource", "watch"])
def test_two_things_cannot_be_followed_under_one_name(kind):
    @mrip.simpy_model
    def desks(env, rng, record):
        for _ in range(2):
            getattr(record, kind)("desk", simpy.Resource(env) if kind == "resource" else int)

    with pytest.raises(mrip.UsageError, match="a name of its own"):
        mrip.run(desks, **ONCE)
