"""The library's entry points."""

import dataclasses
import inspect
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar, cast, overload

from mrip.workers.errors import UsageError
from mrip.workers.models.imports import own_imports

from .comparison import Comparison
from .options.analysis import TAKEN, AnalysisOptions, DataOptions
from .options.comparing import CompareOptions
from .options.run import Options
from .options.sensitivity import SensitivityOptions
from .result import Result
from .running import model_spec, scenarios, starting
from .running.caller import as_it_was
from .running.observer import RunObserver

# A run uses what the whole process shares: the global generators, the modules and Ray.
_ONE_AT_A_TIME = threading.RLock()
_P = ParamSpec("_P")
_Answer = TypeVar("_Answer", covariant=True)
_Model: TypeAlias = str | list[str] | Callable[..., Any]


class _Run(Protocol[_P, _Answer]):
    def __call__(
        self,
        model: _Model,
        params: Mapping[str, object] | None = None,
        *args: _P.args,
        **options: _P.kwargs,
    ) -> _Answer: ...


class _Analyze(Protocol[_P]):
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, data: object, *, group_column: str | Sequence[str], **options: Any
    ) -> Result | Comparison: ...
    @overload
    def __call__(self, data: object, *args: _P.args, **options: _P.kwargs) -> Result: ...


@overload
def _with_keywords_of(
    options: Callable[_P, Options],
) -> Callable[[Callable[..., _Answer]], _Run[_P, _Answer]]: ...
@overload
def _with_keywords_of(options: Callable[_P, DataOptions]) -> Callable[[Any], _Analyze[_P]]: ...
def _with_keywords_of(options: Callable[..., object]) -> Any:
    """Show the options in a function's signature, to `help` and to type checkers alike."""

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        named = [
            parameter
            for parameter in signature.parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        keywords = inspect.signature(options).parameters.values()
        function.__signature__ = signature.replace(parameters=[*named, *keywords])
        return function

    return decorate


@_with_keywords_of(Options)
def run(model: _Model, params: Mapping[str, object] | None = None, **options: Any) -> Result:
    """Simulate a model until its steady state, or the result of a run that ends, is precise.

    mrip runs independent replications of the model, deletes the warm-up from each output, and
    gives estimates with confidence intervals.

    The options are those of `mrip run`, with underscores for hyphens, and each may also be given
    as the command line's text, such as "5%". One that takes a float or a dict applies to every
    output, or to those that the dict names. Lengths are in the output's unit: simulated time if it
    is held (see `Hold`), and otherwise observations.

    Parameters
    ----------
    model : callable, str or list of str
        A function `model(rng, **params)` that yields observations, where `rng` is a NumPy
        generator; or its name, as "file.py:name" or "package.module:name"; or a built-in model,
        such as "mm1"; or a list of a program that prints numbers and its arguments. A function
        that returns a number, or a dict of them, is one replication of a terminating simulation.
    params : dict, optional
        The model's own keyword arguments. A program takes none.
    precision : float or dict, optional
        The half-width to reach, as a share of the estimate: 0.05 or "5%". With neither this nor
        `abs_precision`, the run stops once it has a steady state and enough data for an interval.
    abs_precision : float or dict, optional
        The half-width to reach, in the output's own scale. Use it when the answer may be near 0.
        If both precisions are given, meeting either is enough.
    confidence : float, default 0.95
        The confidence level of each interval.
    estimate : str, list of str or dict, default "mean"
        What to estimate: any of "mean", "variance", quantiles such as "q0.9", the shares "above5",
        "upto5" and "at3", and the "distribution" of whole numbers. A run that ends also has
        "mean-of-means", which weighs each replication equally.
    derive : dict, str or list of str, optional
        Further outputs, each an expression of measures, parameters and earlier derived outputs,
        as in {"cost": "20*nurses + 5*wait"}.
    only : str or list of str, optional
        The outputs to analyse. By default, all of them.
    method : {"ks", "glynn-iglehart", "regenerative", "exact"}, default "ks"
        How the warm-up is dealt with. "ks" compares distributions across replications, and suits
        any model. "glynn-iglehart" needs a discrete Markov state. "regenerative" needs points at
        which the model starts afresh, which divide it into cycles. "exact" starts each replication
        in the steady state, and needs one of `max_cycle`, `cycle_moment`, `age` and `states`.
    regenerate_at : hashable, optional
        The state in which cycles start. By default they start where the model yields `REGENERATE`.
    ks_alpha : float, default 0.05
        The significance level of each Kolmogorov-Smirnov test.
    ks_ratio : int, default 10
        A candidate warm-up is compared with this many times its own length of later data.
    length : float or dict, optional
        Analyse exactly this much of each replication, warm-up included. It cannot be combined with
        `min_length` or `max_length`.
    warmup : float or dict, optional
        A warm-up that you already know, for the method "ks" only. By default it is detected.
    period : float or dict, optional
        The model's inputs repeat this often, in simulated time if it has a clock. Estimates are
        then over whole periods, and each output has a `profile` through the period.
    bins : int, default 24
        The parts of the period in that profile.
    seed : int, optional
        Fixes the answer on a given platform, whatever the engine and the number of workers. By
        default a fresh one is drawn, and reported in the result.
    out : str or Path, optional
        A run folder to write, for `mrip watch`, `mrip resume` and `mrip report`. By default none
        is written.
    replications : int, default 64
        The number of independent replications. Only the regenerative method takes fewer than 8.
        A run that ends makes 512 or more by default. A number that you give is its first batch,
        and all that is run without a precision.
    until : float or "end", optional
        End each replication at this simulated time, or with "end" when the model does. Nothing is
        deleted unless `warmup` says so, and replications are added until the precision is met.
    max_replications : int, optional
        The most replications of a run that ends. By default, a million.
    min_length : float or dict, optional
        Run each replication at least this far. Raise it if you suspect a slow transient. The
        default is 256 records, or 16,384 / `replications` if that is more. A record is one
        observation or one held value. With a least length no scout is sent to look further.
    max_length : float or dict, optional
        Run each replication at most this far. By default a run gives up once a scout shows that
        there is no steady state to come, and after 16,777,216 records of each in any case.
    min_time : float, optional
        As `min_length`, for all outputs, in the simulated time of a SimPy, Ciw or salabim model.
    max_time : float, optional
        As `max_length`, in simulated time.
    warmup_time : float, optional
        As `warmup`, in simulated time.
    timeout : float, str or timedelta, optional
        A limit on wall-clock time, in seconds or as a text such as "10m".
    engine : {"ray", "inline"}, default "ray"
        "ray" runs in parallel, on your own Ray if you have started one. "inline" runs in this
        process, which suits small models and debuggers.
    workers : int, optional
        The number of Ray workers, each of which hosts many replications. By default, one for each
        usable CPU.
    address : str, optional
        An existing Ray cluster to run on: "auto" or "host:port".
    send : list of str or Path, optional
        Files and folders to send to the cluster, besides the model's own code.
    max_cycle : float, optional
        For the method "exact": a length that no cycle exceeds.
    cycle_moment : tuple of two floats, optional
        For the method "exact": `(k, bound)`, where k is above 1 and the mean k-th power of a
        cycle's length is at most `bound`. It needs `min_mean_cycle` and `epsilon`.
    min_mean_cycle : float, optional
        With `cycle_moment`: a lower bound on the mean length of a cycle.
    epsilon : float, optional
        With `cycle_moment`: the distance from the steady state that you accept, measured as twice
        the largest error in the probability of any event.
    age : str, optional
        For the method "exact": "file.py:name" of a function of `rng` that draws the stationary
        age, which is how long the current cycle has lasted when seen in the steady state.
    states : int, optional
        For the method "exact": the number of states of an irreducible Markov chain. `model` is
        then one step of it, `(rng, state) -> state`, on the states 0 to `states` - 1.
    birth_death : bool, default False
        With `states`: a promise that each step moves by one at most, which saves work.
    budget : int, default 10,000,000
        For the method "exact": the most steps that one stationary draw may take.

    Returns
    -------
    Result
        Look at its `status` first. Reaching a limit, finding no steady state and Ctrl-C are all
        statuses, and raise nothing.

    Raises
    ------
    UsageError
        If the options or the model cannot be used as given.
    ModelError
        If the model fails.
    EngineError
        If Ray or the machine fails.

    Examples
    --------
    >>> import mrip
    >>> def noise(rng, level=5.0):
    ...     while True:
    ...         yield rng.normal(level, size=1000)
    >>> result = mrip.run(noise, {"level": 3.0}, precision=0.01, seed=1, engine="inline")
    >>> result.status
    'converged'
    >>> round(result.outputs["value"].estimates["mean"].value, 1)
    3.0
    """
    return cast(Result, _simulate(model, params, Options.of(options)))


@_with_keywords_of(CompareOptions)
def compare(
    model: _Model, params: Mapping[str, object] | None = None, **options: Any
) -> Comparison:
    """Compare scenarios of a model, find those that meet requirements, or choose the best.

    The scenarios share their random numbers, and each has its own warm-up. Effort goes to those
    that are still in doubt. A *measure* is an output's name, for its mean, or "OUTPUT:ESTIMATE",
    as in "wait:q0.9".

    It also takes the options of `run`, with the default method. They apply to each scenario, but
    `confidence` holds for the whole decision, and a precision binds only on the scenarios that are
    chosen or called feasible, or on all if nothing is to be decided.

    Parameters
    ----------
    model : callable, str or list of str
        As for `run`. In a program's arguments, "{NAME}" stands for a varied parameter.
    params : dict, optional
        The model's keyword arguments that are the same in every scenario.
    vary : dict, optional
        For each parameter, a list of its values, or a text such as "2..10". There is a scenario
        for every combination, up to 10,000.
    scenarios : list of dict, str or Path, optional
        Or else each scenario's parameters; or a table with a column for each parameter. A key or
        column `name` names the scenario. A parameter that one leaves out stays as it is.
    minimize, maximize : str, optional
        The measure or the varied parameter by which to choose the best.
    require : str or list of str, optional
        Requirements, such as "wait:above5<=0.01". A true value within the output's tolerance of
        the bound, by default at most a twentieth of it, may be judged either way.
    tolerance : float, str or dict, optional
        The least difference that matters: a number, or a share such as "2%". The choice is within
        this of the true best, and by default within 5%. With nothing to decide, every difference
        is found to this half-width.

    Returns
    -------
    Comparison
        Its `status` is "converged" if the question was answered.

    Raises
    ------
    UsageError
        If the options or the model cannot be used as given.
    ModelError
        If the model fails in some scenario. Its `result` has what the others showed.
    EngineError
        If Ray or the machine fails.

    Examples
    --------
    The mean wait in this queue is 1 at load 0.5, 1.5 at 0.6 and 2.33 at 0.7.

    >>> import mrip
    >>> comparison = mrip.compare(
    ...     "mm1",
    ...     vary={"load": [0.5, 0.6, 0.7]},
    ...     maximize="load",
    ...     require="value<=2",
    ...     seed=1,
    ...     engine="inline",
    ... )
    >>> [scenario.verdict for scenario in comparison.scenarios]
    ['eliminated', 'best', 'infeasible']
    """
    return cast(Comparison, _simulate(model, params, CompareOptions.of(options)))


@_with_keywords_of(SensitivityOptions)
def sensitivity(
    model: _Model, params: Mapping[str, object] | None = None, **options: Any
) -> Result:
    """Find how far a model's answers rest on inputs that are only half known.

    It also takes the options of `run`, with the default method.

    Parameters
    ----------
    model : callable, str or list of str
        As for `run`. In a program's arguments, "{NAME}" stands for an input.
    params : dict, optional
        The model's other keyword arguments, and the values about which inputs are swung.
    swing : dict, optional
        For each of some parameters, a share such as "10%", or a low and a high value. Each is moved
        down and up, with the others as given.
    uncertain : dict, optional
        For each of some parameters, its law: a text such as "normal(1,0.1)", or a frozen SciPy
        distribution. As given, it is the law's median.
    data : dict, optional
        For each of some parameters, a sample: an array, or "FILE" or "FILE:COLUMN". The model gets
        it as a sorted array. It is resampled, which takes its values to be independent.
    require : str or list of str, optional
        Requirements, such as "wait:above5<=0.01", whose chances are wanted.
    draws : int, optional
        How many sets of inputs to try. At 95% confidence the default is 159.

    Returns
    -------
    Result
        Its estimates are those of the model as given. Each output also has its `swings`, and its
        `uncertainty`, which is the interval for the real system.

    Raises
    ------
    UsageError
        If the options, the data or the model cannot be used as given.
    ModelError
        If the model fails with some inputs.
    EngineError
        If Ray or the machine fails.

    Examples
    --------
    The mean wait in this queue is 1 at load 0.5, and 1.5 at 0.6.

    >>> import mrip
    >>> result = mrip.sensitivity(
    ...     "mm1", {"load": 0.5}, swing={"load": "20%"}, seed=1, engine="inline"
    ... )
    >>> down, up = result.outputs["value"].swings["mean"]["load"]
    >>> up.at, up.difference.low > 0
    (0.6, True)
    """
    return cast(Result, _simulate(model, params, SensitivityOptions.of(options)))


@_with_keywords_of(DataOptions)
def analyze(data: object, **options: Any) -> Result | Comparison:
    """Find the steady state in output that has already been recorded.

    Eight or more replications go through the same checks as those of `run`. One long run, or a
    few, are analysed by batch means. Replications of unequal length are analysed as far as the
    shortest goes.

    The options are those of `mrip analyze`, with underscores for hyphens. One that takes a float or
    a dict applies to every output, or to those that the dict names. Lengths are in the output's
    unit: time if it is held, and otherwise observations. A table's column is given as text: its
    name, or its number counted from 1.

    Parameters
    ----------
    data : array, list, dict, data frame, str or Path
        An array with a row for each replication; or a list with an array, or a `Hold` of arrays,
        for each; or a dict from the names of outputs to either. Or a table: a data frame of pandas
        or Polars, a list of them, or a list with a dict for each row. Or else the path of any file
        that `mrip analyze` reads, or a list of such paths.
    precision : float or dict, optional
        The half-width that counts as precise enough, as a share of the estimate: 0.05 or "5%".
    abs_precision : float or dict, optional
        The same in the output's own scale. If both precisions are given, meeting either is enough.
    confidence : float, default 0.95
        The confidence level of each interval.
    estimate : str, list of str or dict, default "mean"
        What to estimate: any of "mean", "variance", quantiles such as "q0.9", the shares "above5",
        "upto5" and "at3", and the "distribution" of whole numbers.
    derive : dict, str or list of str, optional
        Further outputs, each an expression of measures and earlier derived outputs, as in
        {"price": "takings/sold"}.
    only : str or list of str, optional
        The outputs to analyse. By default, all of them.
    method : {"ks", "batch-means", "glynn-iglehart", "regenerative"}, optional
        How the warm-up is dealt with. By default it is "ks", which compares distributions across
        replications, or with fewer than 8 of them "batch-means". "glynn-iglehart" needs values that
        are the states of a discrete Markov chain. "regenerative" needs `regenerate_at`.
    regenerate_at : float, optional
        The value at which the system starts afresh, such as a wait of 0.
    ks_alpha : float, default 0.05
        The significance level of each Kolmogorov-Smirnov test.
    ks_ratio : int, default 10
        A candidate warm-up is compared with this many times its own length of later data.
    length : float or dict, optional
        Analyse only this much of each replication, warm-up included.
    warmup : float or dict, optional
        A warm-up that you already know, for the default methods. By default it is detected.
    period : float or dict, optional
        The inputs repeat this often: in time if the data have times, and else in records.
        Estimates are then over whole periods, and each output has a `profile` through the period.
    bins : int, default 24
        The parts of the period in that profile.
    seed : int, default 1
        Seeds the random sampling that the checks do.
    out : str or Path, optional
        A run folder to write, for `mrip report`. By default none is written.
    until : float or "end", optional
        Each replication ends at this time, or with "end" where its data do. Nothing is deleted
        unless `warmup` says so.
    replication_column : str, optional
        The column of a table that says which replication a row is from, or "none". By default it
        is guessed.
    value_column : str or list of str, optional
        The columns of a table that hold outputs. By default, all the others.
    group_column : str or list of str, optional
        The columns that say which scenario a row is of, or "none" to pool rows that seem to differ.
    time_column : str, optional
        The column of a table that holds times, or "none". Each value is then held until the next
        row's time, and averaged over time. By default it is guessed.
    columns : {"replications", "outputs", "observations"}, optional
        What the columns are. By default it is guessed. Those of an array cannot be "outputs".
    decimal : {"point", "comma"}, optional
        The decimal mark of a table. By default it is guessed.

    Returns
    -------
    Result or Comparison
        Its `status` says whether the data were enough. Its `warnings` have what was guessed, with
        the code "layout", and what was "left_out". With a `group_column` it is a `Comparison`.

    Raises
    ------
    UsageError
        If the data or the options cannot be used as given.

    Examples
    --------
    Here 32 replications start near 25 and settle at 5.

    >>> import mrip
    >>> import numpy as np
    >>> noise = np.random.default_rng(1).normal(size=(32, 2000))
    >>> result = mrip.analyze(5 + 20 * 0.9 ** np.arange(2000) + noise, precision=0.01)
    >>> result.status
    'converged'
    >>> round(result.outputs["value"].estimates["mean"].value, 1)
    5.0
    """
    unknown = options.keys() - TAKEN
    if unknown:
        raise UsageError(f"there is no option {min(unknown)!r}. The options: {', '.join(TAKEN)}.")
    # Only this call needs the table library, which is slow to import.
    from .readers.files import read_data
    from .running import analysis

    checked = AnalysisOptions(**options)
    recording, files = read_data(data, checked)
    with _ONE_AT_A_TIME:
        return analysis.analyze(recording, checked, RunObserver(), files, recording.notes)


def _simulate(
    model: _Model, params: Mapping[str, object] | None, options: Options
) -> Result | Comparison:
    with _ONE_AT_A_TIME, as_it_was(), own_imports():
        spec = model_spec.from_python(model, {} if params is None else params, options)
        if isinstance(options, CompareOptions):
            typed = scenarios.as_typed(options, spec.model)
            if typed is None:
                spec = dataclasses.replace(spec, words=None)
            options = typed or options
        return starting.run(spec, options, RunObserver())
