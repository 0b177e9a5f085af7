"""The result of a comparison. Its attributes are the keys of its JSON."""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from mrip.algorithms.results import Estimate

from .result import FORMAT, Document, Frozen, OutputResult, RunWarning, Status, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict = Literal["best", "feasible", "undecided", "eliminated", "infeasible", "unstable"]
"""In the order in which scenarios are listed.

One that is eliminated cannot beat the best by more than the tolerance, and may never have been
run. One that is unstable drifts, or stops for good.
"""

NAME = "name"
"""The column, or the key, that names a scenario."""


@dataclass(frozen=True)
class ScenarioResult:
    """What a comparison found about one scenario.

    Attributes
    ----------
    params : mapping
        The values of the varied parameters.
    verdict : str or None
        "best", "eliminated", "feasible", "infeasible", "unstable" or "undecided". It is None if
        nothing was to be decided.
    status : str
        That of its worst output, as in a `Result`. One that was dropped early seldom "converged".
    observations : int
        How many were analysed for it, warm-ups and scouts included.
    outputs : mapping from str to OutputResult
        As in a `Result`. It is empty if the scenario did not have to be run.
    differences : mapping from str to mapping from str to Estimate
        For each output and estimate, this scenario less the baseline. The intervals of one
        estimate hold together, over all scenarios.
    replications : int or None
        How many it had, or None if it did not have to be run.
    warnings : tuple of RunWarning
        Those that `run` would give of it, and any about its differences.
    name : str or None
        The name that it was given in `scenarios`, if any.

    Examples
    --------
    >>> import mrip
    >>> def day(rng, staff):
    ...     return 10 * staff + rng.exponential(100 / staff)
    >>> comparison = mrip.compare(day, vary={"staff": [1, 3]}, seed=1, engine="inline")
    >>> second = comparison.scenarios[1]
    >>> second.params, second.differences["value"]["mean"].high < 0
    ({'staff': 3}, True)
    """

    params: Mapping[str, Any]
    verdict: Verdict | None
    status: Status
    observations: int
    outputs: Mapping[str, OutputResult]
    differences: Mapping[str, Mapping[str, Estimate]]
    replications: int | None = None
    warnings: tuple[RunWarning, ...] = ()
    name: str | None = None

    def __post_init__(self) -> None:
        differences = {name: Frozen(estimates) for name, estimates in self.differences.items()}
        object.__setattr__(self, "params", Frozen(self.params))
        object.__setattr__(self, "outputs", Frozen(self.outputs))
        object.__setattr__(self, "differences", Frozen(differences))

    @property
    def label(self) -> str:
        """Its name, or else its parameters as they would be typed.

        Examples
        --------
        >>> import mrip
        >>> def day(rng, staff=1):
        ...     return 10 * staff + rng.exponential(100 / staff)
        >>> scenarios = [{"name": "today"}, {"staff": 3}]
        >>> comparison = mrip.compare(day, scenarios=scenarios, seed=1, engine="inline")
        >>> [scenario.label for scenario in comparison.scenarios]
        ['today', 'staff=3']
        """
        return label(self.params, self.name)


@dataclass(frozen=True)
class Comparison:
    """What `compare` found. It cannot be changed.

    `print(comparison)` gives the command line's summary, and a notebook shows it as a table.

    Attributes
    ----------
    status : str
        "converged" if the question was answered, even if no scenario is feasible. The others are
        as in a `Result`.
    message : str
        The decision and its guarantee, or why there is none.
    warnings : tuple of RunWarning
        As in a `Result`. Each kind is given once, and names a scenario that had it.
    method : str
        "ks", or "terminating" if the replications end.
    confidence : float
        The confidence level of the whole decision, and of each scenario's own intervals.
    seed : int
        The seed that was given or drawn. Pass it again to repeat the comparison.
    replications : int
        The most replications that any scenario had.
    observations : int
        The number analysed, over all scenarios.
    best : int or None
        The index of the scenario that was chosen, if one was.
    baseline : int or None
        The index of the first scenario with estimates, from which differences are taken.
    scenarios : tuple of ScenarioResult
        In the order given. Of several varied parameters, the last varies fastest.
    format : int
        The version of the document that `to_dict` gives.

    Examples
    --------
    >>> import mrip
    >>> def day(rng, staff):
    ...     return 10 * staff + rng.exponential(100 / staff)
    >>> comparison = mrip.compare(
    ...     day, vary={"staff": [1, 3, 9]}, minimize="value", seed=1, engine="inline"
    ... )
    >>> comparison.scenarios[comparison.best].params
    {'staff': 3}
    """

    status: Status
    message: str
    warnings: tuple[RunWarning, ...]
    method: str
    confidence: float
    seed: int
    replications: int
    observations: int
    best: int | None
    baseline: int | None
    scenarios: tuple[ScenarioResult, ...]
    format: int = FORMAT
    _asked: Document = field(default_factory=dict, repr=False, compare=False)
    """The options that put the question, which decide what its views show."""

    def to_dict(self) -> dict[str, Any]:
        """Copy the comparison into plain dicts and lists, ready for JSON.

        Returns
        -------
        dict
            The document that `--json` prints and `result.json` holds. A parameter that JSON cannot
            hold is given as text.

        Examples
        --------
        >>> import mrip
        >>> def day(rng, staff):
        ...     return rng.exponential(100 / staff)
        >>> comparison = mrip.compare(day, vary={"staff": [1, 3]}, seed=1, engine="inline")
        >>> list(comparison.to_dict()["scenarios"][0])[:6]
        ['params', 'verdict', 'status', 'observations', 'outputs', 'differences']
        """
        document = {"format": self.format, **plain(self)}
        for entry, scenario in zip(document["scenarios"], self.scenarios, strict=True):
            entry["params"] = {name: _as_json(value) for name, value in scenario.params.items()}
        return document

    def rows(self, table: str = "estimates") -> list[dict[str, Any]]:
        """List the rows of a table, ready for `pandas.DataFrame`. `mrip export` gives the same.

        Parameters
        ----------
        table : {"estimates", "replications", "profile"}
            What has a row: each estimate, each replication's mean, or each part of the period.

        Returns
        -------
        list of dict
            Each begins with the keys `scenario` (its index), `name` and its parameters. An estimate
            then has `verdict`, `status`, `observations`, `output`, `estimate`, `value`, `low`,
            `high`, `difference`, `difference_low` and `difference_high`. What is not known is None.
            A parameter with the name of another key gets `param_` in front. docs/tables.md
            describes the other tables.

        Raises
        ------
        UsageError
            If there is no such table.

        Examples
        --------
        >>> import mrip
        >>> def day(rng, staff):
        ...     return rng.exponential(100 / staff)
        >>> comparison = mrip.compare(day, vary={"staff": [1, 3]}, seed=1, engine="inline")
        >>> [(row["staff"], row["output"], row["estimate"]) for row in comparison.rows()]
        [(1, 'value', 'mean'), (3, 'value', 'mean')]
        """
        from .views.export.tables import rows

        return list(rows(self, table))

    def plot(self) -> Figure:
        """Draw what the decision rests on, and each measure's differences from the baseline.

        Returns
        -------
        matplotlib.figure.Figure
            One figure that holds all the charts. Save it with its `savefig` method.

        Examples
        --------
        >>> import mrip
        >>> def day(rng, staff):
        ...     return rng.exponential(100 / staff)
        >>> figure = mrip.compare(day, vary={"staff": [1, 3]}, seed=1, engine="inline").plot()
        >>> figure.axes[0].get_xlabel()
        'staff'
        """
        from .views.report.comparing_figures import figures
        from .views.report.plotting import plot_panels

        return plot_panels(figures(self.to_dict(), self._asked))

    @cached_property
    def _document(self) -> Document:
        """One copy of `to_dict` for the live view and the run folder, which only read it."""
        return self.to_dict()

    def __str__(self) -> str:
        from .views.comparing.table import summary

        return "\n".join(summary(self.to_dict(), self._asked))

    def _repr_html_(self) -> str:
        from .views.report.comparing import answer

        return str(answer(self.to_dict(), self._asked))


def label(params: Mapping[str, object], name: str | None = None) -> str:
    """A scenario by its name, or else by its parameters, as they would be typed."""
    return name or " ".join(f"{key}={_as_json(value)}" for key, value in params.items())


def every_output(result: Document) -> list[tuple[str, Document]]:
    """The outputs in the document of a run, or those of all scenarios in that of a comparison."""
    return [item for part in result.get("scenarios", [result]) for item in part["outputs"].items()]


def _as_json(value: object) -> object:
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    finite = isinstance(value, float) and math.isfinite(value)
    if finite or value is None or isinstance(value, str | int):
        return value
    return getattr(value, "__name__", None) or str(value)
