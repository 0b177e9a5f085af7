"""Refusing a model that gives a global generator the same seed in different replications."""

from collections import defaultdict

from mrip.workers.errors import ModelError
from mrip.workers.messages import Cohort, Delivery
from mrip.workers.randomness import Seed

# Seeds that are drawn from `rng` coincide by chance in two replications of a long run, but not in
# this many, unless they come from so small a range that the run has used it up.
SHARERS = 4
# Beyond this many seeds the count starts again, which bounds the memory and those chances.
MOST_SEEDS = 2**16


class SharedSeedCheck:
    def __init__(self) -> None:
        self._limits: dict[str, int] = {}
        self._users: defaultdict[tuple[str, Seed], set[int]] = defaultdict(set)

    def open(self, cohort: Cohort) -> None:
        self._limits[cohort.name] = max(min(cohort.replications, SHARERS), 2)

    def check(self, delivery: Delivery) -> None:
        if len(self._users) > MOST_SEEDS:
            self._users.clear()
        log = dict(item for report in delivery.reports for item in report.seeds.items())
        for number, seeds in sorted(log.items()):
            for seed in seeds:
                users = self._users[delivery.cohort, seed]
                users.add(number)
                if len(users) >= self._limits[delivery.cohort]:
                    raise _refusal(seed.generator, sorted(users))


def _refusal(generator: str, numbers: list[int]) -> ModelError:
    return ModelError(
        f"the model seeds `{generator}` itself, or a library does that it calls. Replications "
        f"{', '.join(map(str, numbers))} got one seed, so their draws from it follow the same "
        "random path and they are not independent. Remove the seeding, or take the seed from the "
        "`rng` that mrip passes in, as in `seed=int(rng.integers(2**31))`. Draw what is meant to "
        "be alike in every replication from a generator of its own, such as "
        "`numpy.random.default_rng(42)`."
    )
