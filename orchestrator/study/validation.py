"""Refusing options that do not fit the method, or the outputs that the model turns out to have."""

from collections.abc import Mapping

from mrip.algorithms.estimator.estimands import MEAN_OF_MEANS
from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.algorithms.ks.two_sample import critical_gap
from mrip.orchestrator.options.parsers import EVERY
from mrip.orchestrator.options.run import BOUNDS, KNOWLEDGE, LENGTHS, TIMES, Options, flag
from mrip.workers.errors import UsageError
from mrip.workers.messages import OutputReport, period_too_short

from .methods.registry import METHODS

# For each record.
MOST_PERIODS = 1000


def check_replications(options: Options) -> None:
    count, fewest = options.replications, METHODS[options.method].fewest_replications
    if count < fewest:
        raise UsageError(
            f"--method {options.method} needs at least {fewest} replications, since its tests "
            f"compare them; {count} could show nothing. The default is 64."
        )
    try:
        if count >= FEWEST_REPLICATIONS:
            critical_gap(count, options.ks_alpha)
    except ValueError as error:
        raise UsageError(f"{error}. Raise --ks-alpha or --replications.") from None


def check_steady(options: Options) -> None:
    """Refuse what only a terminating run can use."""
    for given, name in (
        (options.max_replications, "--max-replications"),
        (MEAN_OF_MEANS in options.every_estimate, f"--estimate {MEAN_OF_MEANS}"),
    ):
        if given:
            raise UsageError(f"{name} is for runs that end. Give --until, or leave it out.")


def check_terminating(options: Options) -> None:
    """Refuse what only a search for the steady state can use."""
    steady = ("method", "period", "length", *BOUNDS, "ks_alpha", "ks_ratio", "regenerate_at")
    for name in (*steady, *KNOWLEDGE):
        if getattr(options, name) != getattr(Options, name):
            why = "--until is given" if options.until else "the model returns its results"
            raise UsageError(
                f"{flag(name)} is for a steady state, but each replication ends, since {why}. "
                "Leave it out. To limit such a run, use --max-replications."
            )
    if options.replications < 2:
        raise UsageError("an interval needs at least 2 replications. The default is 64.")
    if (most := options.max_replications) and most < options.replications:
        raise UsageError(
            f"--max-replications ({most}) is less than the first batch ({options.replications}). "
            "Raise it, or lower -p."
        )
    longest = max(map(options.terminating_warmup, (EVERY, *options.named_outputs)))
    if isinstance(options.until, float) and longest >= options.until:
        raise UsageError(
            f"the warm-up ({longest:g}) must be less than --until ({options.until:g})."
        )


def check_shape(options: Options, output: str, report: OutputReport) -> None:
    """Refuse an output that the method cannot take, or that the period does not fit."""
    if (report.rate or report.weighted) and options.method != "ks":
        raise UsageError(
            f"output {output!r} has {'counts' if report.rate else 'weights'}, which only the "
            "default method takes. Leave out --method, or choose other outputs with --only."
        )
    if (period := options.value("period", output)) is None:
        return
    if not (report.held or period.is_integer()):
        raise UsageError(
            f"output {output!r} is counted in observations, so its --period must be a whole "
            f"number of them, not {period:g}."
        )
    standings = report.standings.values()
    if all(at > MOST_PERIODS * period * max(progress, 8) for progress, _, at in standings):
        raise period_too_short(period)


def check_period_fits(options: Options, output: str, limit: int) -> None:
    """Refuse a period of more observations than the default `limit`, if that is the limit."""
    period = options.value("period", output) or 0
    if period > limit and all(getattr(options, name) is None for name in ("length", *BOUNDS)):
        raise UsageError(
            f"--period ({period:g}) is longer than the {limit:,} observations of output "
            f"{output!r} at which a replication stops. Give the number of observations in one "
            "period, or a --max-length that holds at least 12 periods."
        )


def refuse_times(options: Options, output: str) -> None:
    """Refuse any option that is in simulated time, for an output that has no clock."""
    for name in TIMES:
        if getattr(options, name) is not None:
            raise UsageError(
                f"{flag(name)} needs the clock of a SimPy, Ciw or salabim model, and output "
                f"{output!r} has none. Give --min-length, --max-length or --warmup instead."
            )


def check_units(options: Options, outputs: Mapping[str, str]) -> None:
    """Refuse a bare length where the outputs, given with their units, would read it two ways."""
    for option in (*LENGTHS, "period"):
        given = getattr(options, option)
        named = given if isinstance(given, dict) else {EVERY: given}
        units = {unit: name for name, unit in outputs.items() if name not in named}
        if named.get(EVERY) and len(units) > 1:
            forms = " ".join(f"{flag(option)} {name}=VALUE" for name in units.values())
            raise UsageError(
                f"{flag(option)} is ambiguous: {units['observations']!r} is counted in "
                f"observations and {units['time']!r} in time. Name the output: {forms}"
            )
