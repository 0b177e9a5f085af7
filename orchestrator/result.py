"""The result of a run. Its attributes are the keys of its JSON."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeVar, get_args

from mrip.algorithms.results import (
    Bin,
    Deletion,
    Estimate,
    Regeneration,
    Swung,
    Transient,
    Uncertainty,
)
from mrip.workers.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
"""The version of the result's document, and of every other file of a run folder."""
Status = Literal["converged", "imprecise", "not_stationary", "running", "stopped", "failed"]
"""From best to worst. A run has the status of its worst output."""

Document = Mapping[str, Any]
"""A result, or a part of one, as JSON. The views take these, so they can show any run folder."""

_V = TypeVar("_V")


class Frozen(dict[str, _V]):
    """A dict that cannot be changed, and still pickles and prints as one."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a result cannot be changed; use to_dict() for a copy")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)


@dataclass(frozen=True)
class RunWarning:
    """Something to know before trusting a result.

    Attributes
    ----------
    code : str
        A fixed name for programs to test, such as "heavy_tails". docs/reference.md lists them.
    output : str or None
        The output that it concerns, or None for the whole run.
    message : str
        The warning in words.
    """

    code: str
    output: str | None
    message: str


@dataclass(frozen=True)
class KSResult:
    """What the KS rule found.

    Attributes
    ----------
    truncation : int, float or None
        The first point that the rule accepted, or None. The output's warm-up may be later.
    """

    truncation: int | float | None


@dataclass(frozen=True)
class OutputResult:
    """What a run found about one output.

    Attributes
    ----------
    status : str
        How this output ended. The values are those of `Result.status`.
    message : str
        The same in words.
    unit : {"observations", "time"}
        The unit of the lengths below. It is simulated time if the output is held or a rate, and
        for every output of a SimPy, Ciw or salabim model that has a period or that ends.
    length : int or float
        How much of each replication was analysed, warm-up included. Under the method "exact" it
        counts from the end of the warm-up.
    warmup : int, float or None
        How much was deleted from the start, or None without a steady state. Where each replication
        has its own warm-up, this is their mean.
    estimates : mapping from str to Estimate
        One for each name in the option `estimate`, such as "mean". It is empty unless the output
        passed its checks.
    ks : KSResult
        Its `truncation` is the first point that the KS rule accepted, or None.
    glynn_iglehart : Deletion or None
        The estimators of Glynn and Iglehart's rule. It is None if the output has no discrete
        state, or too many states.
    length_needed : int, float or None
        For an imprecise output, a forecast of the length at which it would converge.
    regenerative : Regeneration or None
        The number of cycles and the estimators, if the regenerative method was used.
    transient : Transient or None
        The transient's curve and duration, which only `mrip transient` estimates.
    time, warmup_time : float or None
        The simulated time that `length` and `warmup` come to, averaged over the replications.
        They are None unless the model has a clock, as those of SimPy, Ciw and salabim do.
    checked_to : int, float or None
        How far the output was checked for later changes, by a scout or by the run itself. It is
        None if a length or a least length was given.
    period : float or None
        The period of the cycle that the output ended on, if one was found, or else the period
        that was given. It is in simulated time if the model has a clock.
    profile : tuple of Bin or None
        With a period, the mean in each part of it: `start`, `stop`, `value`, `low` and `high`.
    correlation_time : float or None
        How much of a replication is worth one independent observation, in the output's unit. With
        a period, the mean of one period counts as an observation.
    effective_size : float or None
        How many independent observations the kept data of all replications are worth.
    expression : str or None
        For a derived output, its definition. Its lengths are those of its first source.
    swings : mapping or None
        From `sensitivity`, for each estimate and each input that was swung: what came of moving it
        down, and then up. Each has the value `at` which it was tried, and the `difference`.
    uncertainty : mapping or None
        From `sensitivity`, for each estimate: the `low` and `high` ends of the interval for the
        real system, and the `shares` of the inputs in it.

    Examples
    --------
    >>> import mrip
    >>> result = mrip.run("process-a", length=4000, seed=1, engine="inline")
    >>> output = result.outputs["value"]
    >>> output.length, output.unit, list(output.estimates)
    (4000, 'observations', ['mean'])
    >>> 0 < output.warmup < output.length
    True
    """

    status: Status
    message: str
    unit: str
    length: int | float
    warmup: int | float | None
    estimates: Mapping[str, Estimate]
    ks: KSResult
    glynn_iglehart: Deletion | None
    length_needed: int | float | None = None
    regenerative: Regeneration | None = None
    transient: Transient | None = None
    time: float | None = None
    warmup_time: float | None = None
    checked_to: int | float | None = None
    period: float | None = None
    profile: tuple[Bin, ...] | None = None
    correlation_time: float | None = None
    effective_size: float | None = None
    expression: str | None = None
    swings: Mapping[str, Mapping[str, list[Swung]]] | None = None
    uncertainty: Mapping[str, Uncertainty] | None = None
    _replications: Document | None = field(default=None, repr=False, compare=False, kw_only=True)
    """The `values` and `weights` of the first replications, if it has means to give."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimates", Frozen(self.estimates))


@dataclass(frozen=True)
class Result:
    """What `run`, `sensitivity` or `analyze` found. It cannot be changed.

    `print(result)` gives the command line's summary, and a notebook shows it as a table.

    Attributes
    ----------
    status : str
        That of the worst output. From best to worst: "converged" is stationary and as precise as
        asked; "imprecise" is stationary, with wider intervals than asked; "not_stationary" has no
        established steady state, and so no estimates; "stopped" was interrupted. A run folder may
        also say "running" or "failed".
    message : str
        How the run ended, in words.
    warnings : tuple of RunWarning
        Each has a `code`, a `message` and an `output`, which is None if it is about the whole run.
    method : str
        The method that was used, such as "ks". It is "terminating" if the replications end.
    confidence : float
        The confidence level of every interval.
    seed : int
        The seed that was given or drawn. Pass it again to repeat the run.
    replications : int
        The number of replications that were used.
    observations : int
        The number of observations and held values analysed, over all outputs and replications.
    outputs : mapping from str to OutputResult
        Each output's estimates, warm-up and length. A model that yields bare numbers has one
        output, named "value".
    format : int
        The version of the document that `to_dict` gives.
    draws : int or None
        From `sensitivity`, the number of sets of inputs that were tried.
    unstable_share : float or None
        The share of those for which no steady state was found.
    chances : mapping from str to float, or None
        For each requirement, the share of them that meet it.

    Examples
    --------
    >>> import mrip
    >>> result = mrip.run("process-a", seed=1, engine="inline")
    >>> result.status, result.replications, list(result.outputs)
    ('converged', 64, ['value'])
    """

    status: Status
    message: str
    warnings: tuple[RunWarning, ...]
    method: str
    confidence: float
    seed: int
    replications: int
    observations: int
    outputs: Mapping[str, OutputResult]
    format: int = FORMAT
    draws: int | None = None
    unstable_share: float | None = None
    chances: Mapping[str, float | None] | None = None
    _traces: Document = field(default_factory=dict, repr=False, compare=False)
    _outcomes: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """For each output, the codes behind its message. A run folder does not keep them."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "outputs", Frozen(self.outputs))

    def to_dict(self) -> dict[str, Any]:
        """Copy the result into plain dicts and lists, ready for JSON.

        Returns
        -------
        dict
            The document that `--json` prints and `result.json` holds. Its keys are the attributes.

        Examples
        --------
        >>> import mrip
        >>> document = mrip.run("process-a", seed=1, engine="inline").to_dict()
        >>> list(document["outputs"]["value"]["estimates"]["mean"])
        ['value', 'low', 'high']
        """
        return {"format": self.format, **plain(self)}

    def rows(self, table: str = "estimates") -> list[dict[str, Any]]:
        """List the rows of a table, ready for `pandas.DataFrame`. `mrip export` gives the same.

        Parameters
        ----------
        table : {"estimates", "replications", "profile", "swings", "uncertainty", "chances"}
            What has a row: each estimate, each replication's mean, or each part of the period.

        Returns
        -------
        list of dict
            An estimate has the keys `output`, `estimate`, `value`, `low`, `high`, `confidence`,
            `status`, `unit`, `length` and `warmup`. An output without estimates has one row, with
            None for the estimate and its interval. docs/tables.md describes the other tables.

        Raises
        ------
        UsageError
            If there is no such table.

        Examples
        --------
        >>> import mrip
        >>> result = mrip.run("process-a", estimate=["mean", "q0.9"], seed=1, engine="inline")
        >>> [(row["output"], row["estimate"]) for row in result.rows()]
        [('value', 'mean'), ('value', 'q0.9')]
        """
        from .views.export.tables import rows

        return list(rows(self, table))

    def derive(self, function: Callable[[Mapping[str, float]], float]) -> Estimate:
        """Estimate a function of the outputs' estimates, such as a ratio or a total cost.

        The interval is that of a derived output, so it allows for outputs that rise and fall
        together. To run until it is precise, give the option `derive` instead.

        Parameters
        ----------
        function : callable
            It takes a mapping from measures to their values, and returns a number. A measure is an
            output's name, for its mean, or such as "wait:above5" for an estimate that the run made.

        Returns
        -------
        Estimate
            The function of the estimates, with an interval at the run's confidence.

        Raises
        ------
        UsageError
            If the function reads a measure that the run has not established, or is not finite.

        Examples
        --------
        >>> import mrip
        >>> def day(rng):
        ...     sold = rng.poisson(20)
        ...     return {"sold": sold, "cost": 100 + 2 * sold}
        >>> result = mrip.run(day, precision=0.01, seed=1, engine="inline")
        >>> round(result.derive(lambda means: means["cost"] / means["sold"]).value)
        7
        """
        from .views.deriving import derive

        return derive(self, self._traces, function)

    def plot(self, *outputs: str) -> Figure:
        """Draw the report's figures, such as the replications over time and the interval.

        Parameters
        ----------
        *outputs : str
            The names of the outputs to draw. By default, all of them.

        Returns
        -------
        matplotlib.figure.Figure
            One figure that holds all the charts. Save it with its `savefig` method.

        Raises
        ------
        UsageError
            If there is no output of such a name.

        Examples
        --------
        >>> import mrip
        >>> figure = mrip.run("process-a", seed=1, engine="inline").plot("value")
        >>> len(figure.axes) > 1
        True
        """
        from .views.report.figures import charts
        from .views.report.plotting import plot

        for name in outputs:
            self._output(name)
        document = self.to_dict()
        return plot(
            {name: charts(name, document, self._traces) for name in outputs or self.outputs}
        )

    def _output(self, name: str) -> OutputResult:
        """The output of this name, or an error that lists those there are."""
        if name not in self.outputs:
            raise UsageError(f"there is no output {name!r}, only {list(self.outputs)}.")
        return self.outputs[name]

    def __str__(self) -> str:
        from .views.summary import summary

        return "\n".join(summary(self.to_dict()))

    def _repr_html_(self) -> str:
        from .views.report.answer import answer

        return str(answer(self.to_dict()))


@dataclass(frozen=True)
class Sample:
    """What `mrip sample` drew."""

    status: Status
    message: str
    warnings: tuple[RunWarning, ...]
    seed: int
    command: str
    epsilon: float
    confidence: float
    estimates: Mapping[str, Estimate]
    draws: list[float]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **plain(self)}


def worst(statuses: Mapping[str, str]) -> str | None:
    """The first output that has the worst status. It gives a run its status and its message."""
    return max(statuses, key=lambda name: get_args(Status).index(statuses[name]), default=None)


def plain(item: Any) -> Any:
    """Dataclasses, mappings and tuples as the dicts and lists of JSON."""
    if dataclasses.is_dataclass(item):
        names = [
            member.name for member in dataclasses.fields(item) if not member.name.startswith("_")
        ]
        return {name: plain(getattr(item, name)) for name in names}
    if isinstance(item, Mapping):
        return {key: plain(value) for key, value in item.items()}
    return [plain(element) for element in item] if isinstance(item, tuple | list) else item
