"""Varied parameters that made no difference to any replication."""

from collections import defaultdict
from collections.abc import Sequence

from .scenario import Scenario


def without_effect(scenarios: Sequence[Scenario]) -> list[str]:
    """The parameters whose every change, with the others held, left the replications the same."""
    begun = [scenario for scenario in scenarios if scenario.checksums]
    return [name for name in scenarios[0].params if _has_no_effect(name, begun)]


def all_alike(scenarios: Sequence[Scenario]) -> bool:
    """Whether there are several scenarios, and all have given the very same replications."""
    first, *others = scenarios
    return bool(others) and all(_agree(first, other) for other in others)


def _has_no_effect(name: str, scenarios: Sequence[Scenario]) -> bool:
    by_the_rest = defaultdict[str, list[Scenario]](list)
    for scenario in scenarios:
        rest = [value for other, value in scenario.params.items() if other != name]
        by_the_rest[repr(rest)].append(scenario)
    changed = [
        group
        for group in by_the_rest.values()
        if len({repr(scenario.params[name]) for scenario in group}) > 1
    ]
    return bool(changed) and all(map(all_alike, changed))


def _agree(one: Scenario, other: Scenario) -> bool:
    shared = one.checksums.keys() & other.checksums.keys()
    if one.derived != other.derived:
        return False
    return bool(shared) and all(one.checksums[step] == other.checksums[step] for step in shared)
