"""A model may seed a global generator only in a way that leaves its replications independent."""

import itertools
import random
from random import seed as seed_python

import numpy as np
import pytest

import mrip
from tests.support import near

INLINE = {"seed": 1, "engine": "inline"}
GENERATORS = {
    "random": (seed_python, random.random),
    "numpy.random": (np.random.seed, np.random.random),
}
each_generator = pytest.mark.parametrize("generator", GENERATORS)


@each_generator
@pytest.mark.parametrize("replications", [2, 64])
def test_a_fixed_seed_is_refused_though_other_noise_hides_it(generator, replications):
    seed, draw = GENERATORS[generator]

    def day(rng):
        seed(42)
        fixed = draw()
        seed(int(rng.integers(2**31)))
        return fixed + draw()

    with pytest.raises(mrip.ModelError, match=rf"seeds `{generator}` itself.*rng\.integers"):
        mrip.run(day, replications=replications, **INLINE)


@each_generator
def test_a_fixed_seed_late_in_a_steady_state_is_refused(generator):
    seed, draw = GENERATORS[generator]

    def noise(rng):
        when = rng.integers(100, 1000)
        for step in itertools.count():
            if step == when:
                seed(42)
            yield rng.normal() + draw()

    with pytest.raises(mrip.ModelError, match="itself"):
        mrip.run(noise, replications=8, length=2000, **INLINE)


def test_a_comparison_is_refused_if_a_parameter_decides_the_seed():
    def day(rng, staff=1):
        np.random.seed(7 + staff)
        return {"late": np.random.poisson(20 + staff)}

    with pytest.raises(mrip.ModelError, match="itself"):
        mrip.compare(day, vary={"staff": [1, 2, 3]}, minimize="late", **INLINE)


def test_a_fixed_seed_is_refused_on_ray(running_ray):
    def day(rng):
        random.seed(42)
        return random.random() + rng.normal()

    with pytest.raises(mrip.ModelError, match="Replications 0, 1, 2, 3 got one seed"):
        mrip.run(day, seed=1, workers=2)


@each_generator
def test_seeds_from_rng_are_taken_even_if_a_few_coincide(generator):
    seed, draw = GENERATORS[generator]
    seeds = []

    def day(rng):
        seeds.append(int(rng.integers(20_000)))
        seed(seeds[-1])
        return draw()

    result = mrip.run(day, replications=500, **INLINE)
    assert len(set(seeds)) < 500
    assert near(result.outputs["value"].estimates["mean"], 0.5)


@each_generator
def test_a_fixed_seed_that_is_never_drawn_from_is_harmless(generator):
    seed, _ = GENERATORS[generator]

    def noise(rng):
        seed(42)
        while True:
            yield rng.normal(5, 1, 10)

    result = mrip.run(noise, replications=8, length=2000, **INLINE)
    assert near(result.outputs["value"].estimates["mean"], 5)
    assert type(random.random.__self__) is random.Random
