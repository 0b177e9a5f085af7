"""What a method decides, for one output."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.deletion.first_hits import FirstHits
from mrip.algorithms.deletion.rule import HitTable
from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.estimands import estimands
from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.algorithms.windows.accumulator import Observers
from mrip.algorithms.windows.grid import Grid
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.options.run import KNOWLEDGE, Options, flag
from mrip.workers.errors import UsageError
from mrip.workers.models.model import Model
from mrip.workers.models.yields import Remark

# The states followed for the Glynn-Iglehart rule: in each replication, and in all.
MOST_STATES = 20_000
MOST_STATES_IN_ALL = 4_000_000


class Evidence(NamedTuple):
    table: WindowTable
    truncation: float | None
    """Where the KS rule would cut, in the output's unit."""
    warmup: float | None
    """The warm-up that the user gave."""
    origin: float = 0.0
    """Where the last replication's first record starts. What precedes it must be deleted."""
    trusted: bool = False
    """Whether the output has passed before, and is to fail now only on strong evidence."""
    sparse: bool = False
    """Whether it comes too seldom to wait for a long run of its records."""


class Method:
    mean_only: ClassVar[bool] = False
    fewest_replications: ClassVar[int] = FEWEST_REPLICATIONS
    takes_warmup: ClassVar[bool] = False
    allows_cycles: ClassVar[bool] = True
    """Whether it estimates the long-run average of a periodic output. If not, it looks for cycles
    on the simulated clock, which every replication must then start at 0."""
    takes: ClassVar[tuple[str, ...]] = ()
    """Which of the options that only some methods use it does."""
    retained: ClassVar[int] = 0
    """How many records of each recent window the workers keep, to answer `questions`."""

    def __init__(self, output: str, options: Options) -> None:
        self.output = output
        self.options = options
        self.ask(options.estimates(output))
        # The analysis draws from a stream apart from the replications', which have spawn keys.
        self.seed = int(np.random.SeedSequence([options.seed or 0, 1]).generate_state(1)[0])
        self.hit_table = HitTable(options.replications, self.seed)
        self.skipped = 0.0
        """How much of a replication, on average, the workers dropped before the first window."""

    def ask(self, names: Sequence[str]) -> None:
        """Set what to estimate."""
        self.asked = names
        self.estimands = estimands(names)

    @classmethod
    def prepare(cls, model: Model, options: Options) -> Model:
        """Refuse what the method cannot do, and return the model for the workers to run."""
        method = f"--method {options.method}"
        if cls.mean_only and options.every_estimate != {"mean"}:
            raise UsageError(f"{method} estimates only the mean; use --method ks for the others.")
        for name in ("warmup", "warmup_time"):
            if getattr(options, name) is not None and not cls.takes_warmup:
                raise UsageError(f"{method} chooses its own deletion, so leave out {flag(name)}.")
        for name in ("regenerate_at", *KNOWLEDGE):
            if getattr(options, name) != getattr(Options, name) and name not in cls.takes:
                owner = "exact" if name in KNOWLEDGE else "regenerative"
                raise UsageError(f"{method} does not use {flag(name)}. Try --method {owner}.")
        return model

    def observers(self, grid: Grid) -> Observers:
        """What the workers must gather besides the windows."""
        most = min(MOST_STATES, MOST_STATES_IN_ALL // self.options.replications)
        return {"hits": partial(FirstHits, seed=self.seed, most_states=most, retain=self.retained)}

    def receive(self, number: int, updates: Mapping[str, Any]) -> None:
        """Take what one replication's observers report, by their names."""
        if "hits" in updates:
            self.hit_table.add(number, updates["hits"])

    def remark(self, number: int, remark: Remark) -> None:
        """Take a remark from the model that `prepare` returned."""

    def reach(self, length: float, positions: Floats) -> float:
        """How much of `length` it can judge, given the positions of the replications."""
        return length

    def judge(self, evidence: Evidence) -> Assessment:
        raise NotImplementedError

    def questions(self, evidence: Evidence) -> Floats | None:
        """Once the assessment stands: positions up to which it still wants each path's integral."""

    def details(self, evidence: Evidence) -> dict[str, object]:
        """The fields that it adds to the output's result."""
        return {}
