"""Each replication owns its randomness, including the global generators that many models use."""

import _random
import contextlib
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import mtrand

PYTHON = "random"
NUMPY = "numpy.random"
# A model may seed at every step, so only a replication's first and latest so many are kept.
KEPT_SEEDS = 8
_PYTHON_GENERATOR: Any = random.random.__self__  # type: ignore[attr-defined]
_PCG64_STATE = vars(np.random.PCG64)["state"]


class Seed(NamedTuple):
    """A state that a model gave to a global generator."""

    generator: str
    state: int
    """A hash that is the same in every process."""


SeedLog: TypeAlias = dict[int, list[Seed]]
"""The seeds that were drawn from, by replication number."""


class Streams:
    """The generator handed to one replication, and its states of `random` and `numpy.random`."""

    def __init__(self, seed: int, number: int) -> None:
        sequence = np.random.SeedSequence(seed, spawn_key=(number,))
        self.rng = np.random.default_rng(sequence)
        # The generator above takes the first four words. Spawning here would shift its children.
        words = sequence.generate_state(8, np.uint64).tolist()[4:]
        self._watch = SeedWatch(number)
        self._seed = words[0] << 64 | words[1]
        self._first_word = random.Random(self._seed).getrandbits(32)
        self._python: Any = None
        """None until the model draws from `random`. Most never do, and its state is 24 kB."""
        self._numpy: Any = {
            "bit_generator": "PCG64",
            "state": {"state": words[2] << 64 | words[3], "inc": words[0] << 1 | 1},
            "has_uint32": 0,
            "uinteger": 0,
        }

    def __enter__(self) -> None:
        """Swap the global states in. This is for use inside `borrowed_globals`."""
        if self._python:
            random.setstate(self._python)
        else:
            random.seed(self._seed)
        np.random.set_state(self._numpy)
        SeedWatch.running = self._watch

    def __exit__(self, *_: object) -> None:
        SeedWatch.running = None
        self._watch.log_used()
        if self._python or PYTHON in self._watch.unused:
            self._python = random.getstate()
        elif random.getrandbits(32) != self._first_word:
            # The model has drawn from it. Put back the word that was taken to find that out.
            version, (*words, position), gauss = random.getstate()
            self._python = version, (*words, position - 1), gauss
        self._numpy = np.random.get_state(legacy=False)


@contextlib.contextmanager
def kept_globals() -> Iterator[None]:
    """Leave the global generators as they were."""
    python = random.getstate()
    numpy = np.random.get_state(legacy=False)
    bits = mtrand.get_bit_generator()
    try:
        yield
    finally:
        random.setstate(python)
        mtrand.set_bit_generator(bits)
        np.random.set_state(numpy)


@contextlib.contextmanager
def borrowed_globals(seeds: SeedLog | None = None) -> Iterator[None]:
    """Lend the global generators to replications, and leave them as they were.

    Any seeds that the replications give them are added to `seeds`. Other code may seed unnoticed.
    """
    outer = SeedWatch.running, SeedWatch.log
    kind = type(_PYTHON_GENERATOR)
    SeedWatch.running = None
    SeedWatch.log = seeds
    _PYTHON_GENERATOR.__class__ = _WatchedRandom
    try:
        with kept_globals():
            # Its state swaps twenty times faster than that of the default Mersenne Twister.
            mtrand.set_bit_generator(PCG64(0))
            yield
    finally:
        _PYTHON_GENERATOR.__class__ = kind
        SeedWatch.running, SeedWatch.log = outer


@contextlib.contextmanager
def globals_for_import() -> Iterator[None]:
    """The same global generators in every process, for a model's file to seed or draw from.

    A worker imports the file inside its first replication, whose streams must not notice.
    """
    with borrowed_globals():
        random.seed(0)
        mtrand.set_bit_generator(np.random.MT19937(0))
        yield


def global_generator(name: str) -> object:
    """The object behind the functions of `random` or of `numpy.random`."""
    function = random.random if name == "random" else np.random.get_state
    return function.__self__  # type: ignore[union-attr]


class KeepsGlobals:
    """A mixin for a pickler to refer to the global generators, where it would copy them.

    A frozen SciPy distribution holds one, and a copy would escape the swapping.
    """

    def reducer_override(self, item: object) -> Any:
        for name in ("random", "numpy"):
            if item is global_generator(name):
                return global_generator, (name,)
        inherited = getattr(super(), "reducer_override", None)
        return inherited(item) if inherited else NotImplemented


class SeedWatch:
    """The watch on one replication, which is `running` during each slice of its work.

    The global generators themselves tell it of a seed, however the model came by their `seed`.
    """

    running: "SeedWatch | None" = None
    log: SeedLog | None = None

    def __init__(self, number: int) -> None:
        self._number = number
        self.unused: dict[str, Seed] = {}
        """Each generator's seed, until the model draws from it."""

    def log_used(self) -> None:
        for generator, seed in list(self.unused.items()):
            if _present_state(generator) == seed:
                continue
            del self.unused[generator]
            if SeedWatch.log is not None:
                seeds = SeedWatch.log.setdefault(self._number, [])
                seeds.append(seed)
                del seeds[KEPT_SEEDS:-KEPT_SEEDS]


def _seed(generator: str, is_global: bool, setter: Callable[..., None], *arguments: Any) -> None:
    """Give a generator a state. If it is the global one, tell the running replication's watch."""
    watch = SeedWatch.running if is_global else None
    if watch:
        watch.log_used()
    setter(*arguments)
    if watch:
        watch.unused[generator] = _present_state(generator)


def _present_state(generator: str) -> Seed:
    if generator == PYTHON:
        return Seed(generator, hash(random.getstate()[1]))
    return Seed(generator, hash(tuple(mtrand.get_bit_generator().state["state"].values())))


class _WatchedTwister(_random.Random):
    """The base that `random.Random` reaches through `super()` whenever it is given a state."""

    __slots__ = ()

    def seed(self, seed: Any = None, /) -> None:
        _seed(PYTHON, self is _PYTHON_GENERATOR, super().seed, seed)

    def setstate(self, state: Any, /) -> None:
        _seed(PYTHON, self is _PYTHON_GENERATOR, super().setstate, state)


class _WatchedRandom(random.Random, _WatchedTwister):
    pass


class PCG64(np.random.PCG64):
    """The watched bit generator of `numpy.random`. NumPy takes only states of the class's name."""

    def _set_state(self, state: Any) -> None:
        _seed(NUMPY, self is mtrand.get_bit_generator(), _PCG64_STATE.__set__, self, state)

    state = property(_PCG64_STATE.__get__, _set_state)
