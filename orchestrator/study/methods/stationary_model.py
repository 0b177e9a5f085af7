"""From what the user can vouch for to a model that is stationary from its start."""

import inspect
import math

from mrip.algorithms.exact.times import rule_for
from mrip.orchestrator.options.run import Options, flag
from mrip.workers.errors import UsageError
from mrip.workers.models import parameters
from mrip.workers.models.model import Function, Model, find
from mrip.workers.runtime.stationary import FiniteChain, Regenerating

KINDS = ("max_cycle", "cycle_moment", "age", "states")
COMPANIONS = {"min_mean_cycle": "cycle_moment", "epsilon": "cycle_moment", "birth_death": "states"}


def stationary_model(model: Model, options: Options, quota: tuple[int, int] | None = None) -> Model:
    """A model of stationary paths or, given a `quota`, of (draws in all, replications)."""
    _check(options)
    if options.states:
        if not isinstance(model, Function):
            raise UsageError("--states needs a Python function (rng, state) -> state.")
        return FiniteChain(model, quota, options.budget, options.states, options.birth_death)
    rule = rule_for(
        options.max_cycle, options.cycle_moment, options.min_mean_cycle, options.epsilon
    )
    age = _age(options.age, model) if options.age else None
    cycles = (options.regenerate_at, options.analysed, options.max_cycle or math.inf)
    return Regenerating(model, quota, options.budget, rule, age, *cycles)


def _check(options: Options) -> None:
    given = [flag(name) for name in KINDS if getattr(options, name)]
    if len(given) != 1:
        instead = f", not {' and '.join(given)}" if given else ""
        raise UsageError(
            "exact stationarity needs exactly one of --max-cycle, --cycle-moment, --age and "
            f"--states{instead}. Nothing less can do."
        )
    for name, owner in COMPANIONS.items():
        if getattr(options, name) and not getattr(options, owner):
            raise UsageError(f"{flag(name)} goes with {flag(owner)}, so leave it out.")
    if options.cycle_moment:
        if not (options.min_mean_cycle and options.epsilon):
            raise UsageError("--cycle-moment also needs --min-mean-cycle and --epsilon.")
        order, bound = options.cycle_moment
        if bound ** (1 / order) < options.min_mean_cycle * (1 - 1e-12):
            raise UsageError("no cycles have so long a mean and so small a moment. Check both.")
    if options.states and options.regenerate_at is not None:
        raise UsageError("--states needs no cycles, so leave out --regenerate-at.")


def _age(reference: str, model: Model) -> Function:
    """The age function, with those of the model's parameters that it takes too."""
    age = find(reference)
    assert age.function is not None
    taken = inspect.signature(age.function).parameters
    age.params = {
        name: value for name, value in getattr(model, "params", {}).items() if name in taken
    }
    parameters.check(age.function, age.params, 1)
    return age
