"""Ciw and salabim, which both keep their randomness in globals."""

import ciw
import pytest
import salabim

import mrip
from tests.support import EXAMPLES, near

EXACT = {
    "ciw_desks.py:desks": {"wait_1": 1 / 2, "wait_2": 1 / 3, "number": 7 / 3},
    "salabim_bank.py:bank": {"wait": 1 / 3, "queue": 1 / 3},
}
INLINE = {"engine": "inline", "seed": 1, "replications": 8}


@pytest.mark.parametrize("example", EXACT)
def test_the_example_converges_on_ray_around_its_exact_answer(example, running_ray):
    options = {"precision": 0.2, "min_length": 0, "replications": 16, "seed": 1}
    result = mrip.run(f"{EXAMPLES}/{example}", **options)
    assert result.status == "converged"
    assert result.outputs.keys() == EXACT[example].keys()
    for name, truth in EXACT[example].items():
        assert near(result.outputs[name].estimates["mean"], truth)


@pytest.mark.parametrize("example", EXACT)
def test_the_answer_does_not_depend_on_which_replications_share_a_process(example, running_ray):
    lengths = dict.fromkeys(EXACT[example], 150)
    inline = mrip.run(f"{EXAMPLES}/{example}", length=lengths, **INLINE)
    on_ray = mrip.run(f"{EXAMPLES}/{example}", length=lengths, **INLINE | {"engine": "ray"})
    assert (on_ray.outputs, on_ray._traces) == (inline.outputs, inline._traces)


BATCHES = ciw.create_network(
    arrival_distributions=[ciw.dists.Deterministic(1.0)],
    batching_distributions=[ciw.dists.Poisson(3.0)],
    service_distributions=[ciw.dists.Deterministic(0.5)],
    number_of_servers=[float("inf")],
)


def test_ciws_own_generator_and_a_shared_network_belong_to_each_replication():
    before, model = ciw.rng, mrip.ciw_model(lambda rng: BATCHES)
    result = mrip.run(model, only="number", length=400, **INLINE)
    assert result == mrip.run(model, only="number", length=400, **INLINE)
    assert ciw.rng is before
    assert sum(result._traces["number"]["means"][-8:]) / 8 == pytest.approx(1.5, abs=0.1)


def test_a_ciw_model_that_seeds_itself_is_an_error():
    @mrip.ciw_model
    def seeded(rng):
        ciw.seed(1)
        return BATCHES

    with pytest.raises(mrip.ModelError, match="same random path"):
        mrip.run(seeded, only="number", max_length=2000, **INLINE)


def test_a_ciw_model_must_return_a_network():
    with pytest.raises(mrip.UsageError, match="must return a network"):
        mrip.run(mrip.ciw_model(lambda rng: None), **INLINE)


def test_salabim_components_may_be_generators_and_may_end():
    class Sampler(salabim.Component):
        def process(self, record):
            for _ in range(500):
                yield self.hold(1)
                record("draw", salabim.Uniform(0, 2).sample())

    salabim.yieldless(False)
    try:
        model = mrip.salabim_model(lambda env, rng, record: Sampler(record=record))
        output = mrip.run(model, **INLINE).outputs["draw"]
    finally:
        salabim.yieldless(True)
    assert output.length == 500
    assert near(output.estimates["mean"], 1.0)


def test_an_error_in_a_salabim_component_shows_its_line():
    class Broken(salabim.Component):
        def process(self):
            self.hold(1)
            raise KeyError("no such ward")

    with pytest.raises(mrip.ModelError, match=r"(?s)in process.*no such ward"):
        mrip.run(mrip.salabim_model(lambda env, rng, record: Broken()), **INLINE)
