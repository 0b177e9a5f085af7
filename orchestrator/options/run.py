"""The options of a run. The command line, the library and the run folder all use these classes."""

import dataclasses
import difflib
import functools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeAlias

from mrip.workers.errors import UsageError

from . import parsers as read
from .expression import Expression, definitions, with_parameters
from .parsers import EVERY
from .question import Measure

PerOutput: TypeAlias = float | Mapping[str, float] | None
METHODS = ("ks", "glynn-iglehart", "regenerative", "exact")
LENGTHS = ("length", "min_length", "max_length", "warmup")
TIMES = ("min_time", "max_time", "warmup_time")
BOUNDS = ("min_length", "max_length", "min_time", "max_time")
WHERE = ("engine", "workers", "address", "send")
# What a user can vouch for, from which exact stationarity follows.
KNOWLEDGE = (
    *("max_cycle", "cycle_moment", "min_mean_cycle", "epsilon", "age"),
    *("states", "birth_death", "budget"),
)


# Where mrip chooses how many replications end, it makes at least so many. An event of 1 in 100 is
# missing from them in 6 runs of 1,000.
LEAST_REPLICATIONS = 512
# With no precision to meet, it makes at most so many to give the intervals their warrant.
MOST_WITHOUT_PRECISION = 4096


class _Default(int):
    """A number that the user did not give, and that mrip may therefore change."""


def option(reader: Any, metavar: str, help: str, default: Any = None, **extras: Any) -> Any:
    """Declare an option. `reader` is a function from `parsers`, which checks and converts a value.

    Of the `extras`, `short` is a second flag, and `many` lets the flag be repeated.
    """
    metadata = {"read": reader, "metavar": metavar, "help": help, **extras}
    return dataclasses.field(default=default, metadata=metadata)


repeatable = functools.partial(option, default=(), many=True)


def _for_each(reader: Callable[[Any], float], help: str) -> Any:
    """Declare an option that may have another value for each output."""
    return option(read.per_output(reader), "[NAME=]VALUE", help, many=True)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    """The options that apply both to a model and to recorded output."""

    precision: PerOutput = _for_each(read.share, "Relative half-width: 5% or 0.05.")
    abs_precision: PerOutput = _for_each(read.positive, "Absolute half-width to reach.")
    confidence: float = option(read.share, "SHARE", "Confidence level.", 0.95)
    estimate: Sequence[str] | Mapping[str, Sequence[str]] = repeatable(
        read.estimands,
        "[NAME=]LIST",
        "Any of mean, variance, q0.9, above5, upto5, at3, distribution, mean-of-means.",
        default=("mean",),
    )
    derive: Mapping[str, Any] | Sequence[str] | None = option(
        definitions,
        "NAME=EXPRESSION",
        "A further output, as in 'cost=20*nurses+5*wait'.",
        many=True,
    )
    only: Sequence[str] = repeatable(read.names, "NAME", "Analyse only this output.")
    method: str = option(read.choice(*METHODS), "NAME", f"One of {', '.join(METHODS)}.", "ks")
    regenerate_at: Hashable = option(read.state, "STATE", "Cycles start in this state.")
    ks_alpha: float = option(read.share, "SHARE", "Level of each KS test.", 0.05)
    ks_ratio: int = option(read.whole(1, 1000), "N", "Data needed per unit of warm-up.", 10)
    length: PerOutput = _for_each(read.positive, "Analyse exactly this much of each replication.")
    warmup: PerOutput = _for_each(read.not_negative, "A warm-up that you already know.")
    period: PerOutput = _for_each(read.positive, "The model's inputs repeat this often.")
    bins: int = option(read.whole(1, 1000), "N", "The parts of the period in the profile.", 24)
    seed: int | None = option(read.whole(0, 2**128), "N", "By default fresh, and reported.")
    out: str | Path | None = option(read.path, "DIR", "The run folder.")

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]


@dataclass(frozen=True, kw_only=True)
class Options(CommonOptions):
    """The checked options of a run. Each value may also be given as the command line's text."""

    MOST: ClassVar[int] = 10**6
    """The most replications. A program's seeds are distinct for so many."""

    replications: int = option(
        read.whole(1, MOST), "N", "How many replications.", _Default(64), short="-p"
    )
    until: float | Literal["end"] | None = option(
        read.until, "T", "End each replication at this time, or when the model does: end."
    )
    max_replications: int | None = option(
        read.whole(2, MOST), "N", "For runs that end, the most replications to make."
    )
    min_length: PerOutput = _for_each(read.not_negative, "Run each replication this far at least.")
    max_length: PerOutput = _for_each(read.positive, "Run each replication this far at most.")
    min_time: float | None = option(read.not_negative, "T", "As --min-length, in simulated time.")
    max_time: float | None = option(read.positive, "T", "As --max-length, in simulated time.")
    warmup_time: float | None = option(read.not_negative, "T", "As --warmup, in simulated time.")
    timeout: float | None = option(read.seconds, "TIME", "Wall-clock limit: 90s, 10m, 2h.")
    engine: str = option(read.choice("ray", "inline"), "NAME", "ray, or inline to debug.", "ray")
    workers: int | None = option(read.whole(1), "N", "By default, one for each usable CPU.")
    address: str | None = option(read.address, "ADDRESS", "A Ray cluster: auto or host:port.")
    send: Sequence[str | Path] = repeatable(read.paths, "PATH", "Send this to the cluster as well.")
    max_cycle: float | None = option(read.positive, "LENGTH", "No cycle is longer.")
    cycle_moment: tuple[float, float] | None = option(
        read.moment, "ORDER=BOUND", "A bound on a moment of a cycle's length."
    )
    min_mean_cycle: float | None = option(read.positive, "LENGTH", "The mean cycle is no shorter.")
    epsilon: float | None = option(read.positive, "E", "How near the steady state is near enough.")
    age: str | None = option(read.text, "FILE:NAME", "Draws a cycle's stationary age from rng.")
    states: int | None = option(
        read.whole(1, 2**20), "S", "MODEL is a step (rng, state) -> state on 0 to S-1."
    )
    birth_death: bool = option(read.switch, "", "That step moves by one at most.", False)
    budget: int = option(read.whole(1), "STEPS", "The most steps for one exact draw.", 10_000_000)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            try:
                given = value is not None and value is not field.default
                checked = field.metadata["read"](value) if given else field.default
                object.__setattr__(self, field.name, checked)
            except UsageError:
                raise
            except ValueError as error:
                shown = ", ".join(map(str, value)) if isinstance(value, list) else value
                cause = f"{error} (it is {str(shown) or 'empty'})"
                raise UsageError(f"{flag(field.name)} {cause}.") from None
        if self.address and self.engine == "inline":
            raise UsageError("--address names a Ray cluster, so leave out --engine inline.")
        for output in (EVERY, *self.named_outputs):
            self._check_lengths(output)
        self._check_times()
        self._check_period()
        self._check_derived()

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Options from a dict, whose unknown keys are refused with a hint."""
        for name in sorted(values.keys() - cls.names()):
            close = difflib.get_close_matches(name, cls.names(), 1)
            hint = f"Did you mean {close[0]}?" if close else "Model parameters go in `params`."
            raise UsageError(f"there is no option {name!r}. {hint}")
        return cls(**values)

    @property
    def named_outputs(self) -> set[str]:
        """The model's outputs that any option names, or that a derived output uses."""
        return set(self.sources(self._named - {EVERY}))

    @property
    def _named(self) -> set[str]:
        values = (getattr(self, name) for name in Options.names())
        named = {name for value in values if isinstance(value, Mapping) for name in value}
        return named | set(self.only)

    @property
    def derived(self) -> Mapping[str, Expression]:
        return self.derive if isinstance(self.derive, Mapping) else {}

    @property
    def needed(self) -> list[Measure]:
        """The measures that must be estimated, whether or not `estimate` names them."""
        return [measure for one in self.derived.values() for measure in one.measures]

    @property
    def analysed(self) -> frozenset[str]:
        """The model's outputs that are analysed. All are, if there are none."""
        return frozenset(self.sources([*self.only, *self.derived]) if self.only else ())

    def sources(self, outputs: Iterable[str]) -> list[str]:
        """These outputs, with each derived one replaced by those that it uses."""
        sources = []
        for name in outputs:
            derived = self.derived.get(name)
            sources += [measure.output for measure in derived.measures] if derived else [name]
        return list(dict.fromkeys(sources))

    def with_parameters(self, params: Mapping[str, object]) -> Self:
        """The options for a model with these parameters, which its derived outputs may use."""
        if not self.derived:
            return self
        bound = {name: with_parameters(name, one, params) for name, one in self.derived.items()}
        return dataclasses.replace(self, derive=bound)

    def value(self, name: str, output: str) -> float | None:
        """An option's value for one output."""
        value: PerOutput = getattr(self, name)
        return value.get(output, value.get(EVERY)) if isinstance(value, Mapping) else value

    def estimates(self, output: str, *, rate: bool = False) -> Sequence[str]:
        """What to estimate of one output. A `rate` has nothing but means."""
        given = self.estimate if isinstance(self.estimate, Mapping) else {EVERY: self.estimate}
        wanted = given.get(output, given.get(EVERY, ("mean",)))
        means = [name for name in wanted if name.startswith("mean")]
        needed = [measure.estimate for measure in self.needed if measure.output == output]
        named = [*(wanted if output in given else ()), *needed]
        if rate and not all(name.startswith("mean") for name in named):
            raise UsageError(f"output {output!r} is a rate, so only its mean can be estimated.")
        return tuple(dict.fromkeys([*((means or ["mean"]) if rate else wanted), *needed]))

    @property
    def every_estimate(self) -> set[str]:
        return {name for output in (EVERY, *self.named_outputs) for name in self.estimates(output)}

    def asks_precision_of(self, output: str) -> bool:
        return bool(self.value("precision", output) or self.value("abs_precision", output))

    @property
    def has_precision(self) -> bool:
        return bool(self.precision or self.abs_precision)

    @property
    def replications_given(self) -> bool:
        return not isinstance(self.replications, _Default)

    @property
    def chooses_replications(self) -> bool:
        """Whether mrip decides how many replications a run that ends has."""
        return self.has_precision or not self.replications_given

    @property
    def least_replications(self) -> int:
        """The fewest on which a run that ends may stop."""
        if not self.chooses_replications:
            return self.replications
        return max(self.replications, min(LEAST_REPLICATIONS, self.most_replications))

    @property
    def most_without_precision(self) -> int:
        """The most that a run that ends makes for an output with no precision."""
        if self.replications_given:
            return self.replications
        return self.max_replications or MOST_WITHOUT_PRECISION

    @property
    def most_replications(self) -> int:
        """The most that a run that ends may make."""
        if self.has_precision:
            return self.max_replications or self.MOST
        return self.most_without_precision

    @property
    def has_warmup(self) -> bool:
        return bool(self.warmup or self.warmup_time)

    def terminating_warmup(self, output: str) -> float:
        return max(self.value("warmup", output) or 0.0, self.warmup_time or 0.0)

    def to_dict(self) -> dict[str, Any]:
        """Every option but the folder, which may be moved."""
        values = {name: getattr(self, name) for name in self.names() if name != "out"}
        if not self.replications_given:
            del values["replications"]
        values["derive"] = {name: str(one) for name, one in self.derived.items()} or None
        if self.regenerate_at is not None:
            values["regenerate_at"] = _texts("regenerate_at", self.regenerate_at)[0]
        return values

    def arguments(self, leave_out: Sequence[str] = ()) -> list[str]:
        """The options that are not at their defaults, as they would be typed."""
        words = []
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            given = (
                self.replications_given if field.name == "replications" else value != field.default
            )
            if given and field.name not in leave_out:
                for text in _texts(field.name, value):
                    words += [flag(field.name)] if value is True else [flag(field.name), text]
        return words

    def _check_lengths(self, output: str) -> None:
        length, least, most, warmup = (self.value(name, output) for name in LENGTHS)
        _check_bounds("length", least, most, fixed=length is not None)
        limit = length or most or float("inf")
        if warmup is not None and warmup >= limit:
            raise UsageError(f"--warmup ({warmup:g}) must be less than the length ({limit:g}).")

    def _check_derived(self) -> None:
        for name in ("estimate", "period", *LENGTHS):
            value = getattr(self, name)
            for derived in self.derived.keys() & value if isinstance(value, Mapping) else ():
                raise UsageError(
                    f"{derived} is a derived output, which has only a mean. Give {flag(name)} to "
                    "the outputs that it uses."
                )

    def _check_period(self) -> None:
        if self.period is None and self.bins != Options.bins:
            raise UsageError("--bins divides a period, so give --period as well.")
        if self.period is not None and self.method in METHODS[1:]:
            raise UsageError(
                f"--period needs the default method, so leave out --method {self.method}."
            )
        for output in (EVERY, *self.named_outputs):
            period = self.value("period", output) or 0
            for name in ("length", "max_length", "max_time"):
                limit = self.value(name, output)
                if limit and limit < period:
                    raise UsageError(
                        f"{flag(name)} ({limit:g}) is less than one --period ({period:g}). With a "
                        "period, lengths are in its unit, and a dozen periods or more are needed."
                    )

    def _check_times(self) -> None:
        least, most, warmup = (getattr(self, name) for name in TIMES)
        _check_bounds("time", least, most, fixed=self.length is not None)
        if most and (warmup or 0) >= most:
            raise UsageError(f"--warmup-time ({warmup:g}) must be less than --max-time ({most:g}).")


@dataclass(frozen=True, kw_only=True)
class TransientOptions(Options):
    """The options of `mrip transient`."""

    method: str = option(read.choice("transient"), "NAME", "", "transient")
    at: Sequence[float] = option(read.times, "LIST", "Times at which to give the curve.", ())
    resamples: int = option(read.whole(1, 10**7), "M", "Paths made of resampled cycles.", 10_000)


@dataclass(frozen=True, kw_only=True)
class SampleOptions(Options):
    """The options of `mrip sample`."""

    count: int = option(read.whole(1, 10**8), "N", "How many draws to make.", 1000)


def _check_bounds(kind: str, least: float | None, most: float | None, *, fixed: bool) -> None:
    """Check a least and a most "length" or "time", neither of which goes with a `fixed` length."""
    if fixed and not (least is None and most is None):
        raise UsageError(f"--length fixes the length: leave out --min-{kind} and --max-{kind}.")
    if least is not None and most is not None and least > most:
        raise UsageError(f"--min-{kind} ({least:g}) must not exceed --max-{kind} ({most:g}).")


def _texts(name: str, value: Any) -> list[str]:
    """An option's value as it is typed: one text for each time that its flag is given."""
    if name == "regenerate_at":
        return [str(value) if read.state(str(value)) == value else repr(value)]
    if isinstance(value, Mapping):
        return [("" if k == EVERY else f"{k}=") + _texts(name, v)[0] for k, v in value.items()]
    if isinstance(value, tuple):
        texts = [_texts("", item)[0] for item in value]
        separator = "=" if name == "cycle_moment" else ","
        return texts if name in ("only", "send", "require") else [separator.join(texts)]
    if name == "precision" and float(f"{value:g}") == value:
        return [f"{value * 100:g}%"]
    return [str(int(value) if isinstance(value, float) and value.is_integer() else value)]
