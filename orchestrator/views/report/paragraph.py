"""What was done, as a paragraph for a paper. Keep it true to docs/procedure.md and exact.md."""

from collections.abc import Callable, Iterable

from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words

from . import sensitivity

# The KS rule's own limit, repeated here so that a report need not load NumPy.
FEWEST_COMPARED = 8
_CHECKS = "long beside their correlation time, and level in mean and in spread"
_QUANTILES = (
    "A quantile is that of the pooled data, and its interval is the one for the share of the "
    "output below it, read back through the distribution function."
)
_DERIVED = (
    "The interval of a derived output comes from the delta method, taken replication by "
    "replication, and is stretched where its expression bends."
)
_PERIODS = (
    "So the estimates are over whole periods, with the observations pooled, and the warm-up is the "
    "number of periods after which paired t-tests on the periods' means showed no transient."
)
# Only what has been confirmed is given, so some lack a year or a title.
_REGENERATIVE = (
    "P. W. Glynn and D. L. Iglehart. “Conditions for the applicability of the regenerative method”."
)
_SOURCES = {
    "ks": [
        "M. Eickhoff, D. McNickle and K. Pawlikowski (2007). “Detecting the duration of initial "
        "transient in steady state simulation of arbitrary performance measures”. 2nd "
        "International Conference on Performance Evaluation Methodologies and Tools.",
        "F. Bause and M. Eickhoff (2003). “Truncation point estimation using multiple "
        "replications in parallel”. Proceedings of the 2003 Winter Simulation Conference.",
    ],
    "glynn-iglehart": [
        "H. Awad and P. W. Glynn (2006). “On an initial transient deletion rule with rigorous "
        "theoretical support”. Proceedings of the 2006 Winter Simulation Conference."
    ],
    "regenerative": [_REGENERATIVE],
    "transient": [
        _REGENERATIVE,
        "Glynn and Zhang (2010), on the regenerative bootstrap. Proceedings of the 2010 Winter "
        "Simulation Conference.",
    ],
    "exact": [
        "S. Asmussen, P. W. Glynn and H. Thorisson (1992). “Stationarity detection in the initial "
        "transient problem”. ACM Transactions on Modeling and Computer Simulation 2(2)."
    ],
}


def paragraph(result: Document, settings: Document) -> tuple[str, list[str]]:
    """The paragraph, and the references for the methods that it describes."""
    options = settings["options"]
    tool = tool_of(settings)
    if "method" not in result:
        return f"A run was started with {tool} (seed {options['seed']}). It has no result.", []
    method = result["method"]
    count = result["replications"]
    # Recorded output was neither made nor stopped by mrip, which cannot vouch for its independence.
    recorded = is_recorded(settings)
    verb = "analysed" if recorded else "ran"
    kind = "independent replication" if count > 1 and not recorded else "replication"
    sentences = [f"We {verb} {words.count(count, kind)} with {tool} (seed {result['seed']})."]
    sources = []
    if count < FEWEST_COMPARED and method in ("ks", "glynn-iglehart"):
        sentences.append(
            "That is too few for its checks, which compare replications, so none was made."
        )
    elif method in _METHODS:
        sentences += _METHODS[method](options, words.percent(result["confidence"]))
        if method != "ks" or _uses_ks_rule(options):
            sources = _SOURCES.get(method, [])
        asked = options.get("estimate", ())
        lists = asked.values() if isinstance(asked, dict) else [asked]
        if any(estimand.startswith("q") for estimands in lists for estimand in estimands):
            sentences.append(_QUANTILES)
    if not recorded:
        sentences.append(_stopping(method, options))
    if method == "terminating":
        sentences.append(words.unseen(count))
    sentences += [_outcome(name, result) for name in result["outputs"]]
    sentences += on_derived(result["outputs"].values())
    sentences += sensitivity.methods(result, options)
    if result.get("draws"):
        sources = [*sources, *sensitivity.SOURCES]
    if result["status"] in ("running", "died", "stopped", "failed"):
        sentences.append("The run did not finish.")
    return " ".join(sentences), sources


def tool_of(settings: Document) -> str:
    """The name and version of the mrip that made a run."""
    return f"mrip {settings.get('versions', {}).get('mrip', '')}".strip()


def is_recorded(settings: Document) -> bool:
    """Whether a run analysed output that already existed."""
    return bool(settings["command"].startswith(("mrip analyze", "mrip.analyze")))


def is_exact(output: Document) -> bool:
    """Whether an output is derived from parameters alone, and so has a value without any data."""
    return bool(output.get("expression") and output["estimates"] and not output["length"])


def on_derived(outputs: Iterable[Document]) -> list[str]:
    """The sentence on the intervals of derived outputs, if any of these has one."""
    derived = (output for output in outputs if output.get("expression") and output["estimates"])
    return [] if all(map(is_exact, derived)) else [_DERIVED]


def _uses_ks_rule(options: Document) -> bool:
    """Whether some output has neither a warm-up nor a period that was given."""
    every_period_given = isinstance(options.get("period"), float)
    return isinstance(options.get("warmup"), dict | None) and not every_period_given


def _student(level: str) -> str:
    return (
        f"Confidence intervals ({level}) use Student's t, with the larger of the standard errors "
        "from whole replications and from their quarters, and are widened for skewness."
    )


def _ks(options: Document, level: str) -> list[str]:
    rule = (
        "The initial transient was sought with a sequential Kolmogorov–Smirnov rule (compare "
        "Eickhoff, McNickle and Pawlikowski, 2007), with "
        f"α = {options.get('ks_alpha', 0.05):g} and r = {options.get('ks_ratio', 10)}. The warm-up "
        "had to be no shorter than its truncation point, and long enough for paired t-tests across "
        "the replications to show no transient."
    )
    given = "was given in advance, and was lengthened only if the data contradicted it."
    warmup = options.get("warmup")
    period = options.get("period")
    if isinstance(warmup, dict):
        deletion = [rule, f"For some outputs the warm-up instead {given}"]
    else:
        deletion = [rule if warmup is None else f"The warm-up {given}"]
    if isinstance(period, dict):
        deletion.append(f"For some outputs the inputs repeat. {_PERIODS}")
    elif period:
        kept = [] if warmup is None else deletion
        deletion = [f"The inputs repeat every {period:g}. {_PERIODS}", *kept]
    return [*deletion, f"The data kept had to be free of cycles, {_CHECKS}.", _student(level)]


def _batch_means(options: Document, level: str) -> list[str]:
    cycles = "taken in whole periods" if options.get("period") else "free of cycles"
    return [
        "We used batch means. The warm-up was twice the time that an unusual "
        "opening took to meet the later level"
        + (
            ", after the one given." if options.get("warmup") else ", and at least 1/32 of the run."
        ),
        f"The data kept had to be {cycles}, {_CHECKS}, and alike in all replications.",
        f"Confidence intervals ({level}) use Student's t on about 6 to 32 batches, and are "
        "stretched on the side of any skewness.",
    ]


def _glynn_iglehart(options: Document, level: str) -> list[str]:
    return [
        "The initial transient was deleted by the rule of Glynn and Iglehart, as analysed by Awad "
        "and Glynn (2006): each replication is cut where it first enters the state that another "
        "held at a uniformly random time.",
        f"The deleted share had to be small and not growing, and the data {_CHECKS}.",
        "The estimate is the mean of the replications' averages after their cuts, and its "
        f"confidence interval ({level}) is no narrower than Student's t interval on them.",
    ]


def _regenerative(options: Document, level: str) -> list[str]:
    state = options.get("regenerate_at")
    start = "the model's own marks" if state is None else f"the state {state}"
    return [
        "We used the regenerative method (see Glynn and Iglehart), with cycles starting at "
        f"{start}. The delay before the first cycle was dropped, and the cycle in progress at the "
        "end was followed until it closed.",
        "The mean is estimated by the ratio of the cycles' total integral to their total length. "
        f"Its confidence interval ({level}) treats the cycles as independent and identically "
        "distributed, and is widened for skewness.",
    ]


def _transient(options: Document, level: str) -> list[str]:
    return [
        *_regenerative(options, level),
        "Following the regenerative bootstrap of Glynn and Zhang (2010), the mean over time is the "
        "numerical solution of the cycles' renewal equation, and the transient's duration is the "
        f"last time at which it is more than ε = {options.get('epsilon') or 0:g} from its limit. "
        "Their intervals are approximate, and come from a jackknife over the replications.",
    ]


def _exact(options: Document, level: str) -> list[str]:
    start = "stationary"
    algorithm = "Algorithm E"
    premise = "a given sampler draws the stationary age of a cycle"
    if options.get("states"):
        algorithm = "Algorithms A to C"
        moves = " that moves by one at most" if options.get("birth_death") else ""
        states = words.count(options["states"], "state")
        premise = f"the model is an irreducible Markov chain on {states}{moves}"
    elif options.get("max_cycle"):
        algorithm = "Algorithm D"
        premise = f"no regeneration cycle is longer than {options['max_cycle']:g}"
    elif options.get("cycle_moment"):
        order, bound = options["cycle_moment"]
        start = f"within ε = {options.get('epsilon') or 0:g} of stationary"
        algorithm = "Algorithm F"
        premise = (
            f"the cycle length has a moment of order {order:g} of at most {bound:g} and a "
            f"mean of at least {options.get('min_mean_cycle') or 0:g}"
        )
    return [
        "Each replication was observed from its own stationarity time, found as in Asmussen, Glynn "
        f"and Thorisson (1992, {algorithm}). From then on it is "
        f"{start}, provided that {premise}.",
        _student(level),
    ]


def _terminating(options: Document, level: str) -> list[str]:
    until = options.get("until")
    end = f"at {until:g}" if isinstance(until, int | float) else "when the model did"
    return [
        f"Each ended {end}. Observations were pooled over the replications, except in a mean of "
        f"means. Confidence intervals ({level}) use Student's t on the replications' totals, in at "
        "most 1,024 groups, and are widened for skewness."
    ]


_METHODS: dict[str, Callable[[Document, str], list[str]]] = {
    "ks": _ks,
    "batch-means": _batch_means,
    "glynn-iglehart": _glynn_iglehart,
    "regenerative": _regenerative,
    "transient": _transient,
    "exact": _exact,
    "terminating": _terminating,
}


def _stopping(method: str, options: Document) -> str:
    """The sentence on what was to end the run."""
    length = options.get("length")
    precision = options.get("precision")
    if length is not None and not isinstance(length, dict):
        return "The length was fixed in advance."
    relative = "a given share" if isinstance(precision, dict) else words.percent(precision or 0)
    bounds = [f"{relative} of its estimate"] if precision else []
    absolute = options.get("abs_precision")
    if absolute:
        bounds.append("a given absolute bound" if isinstance(absolute, dict) else f"{absolute:g}")
    if method == "terminating" and not bounds:
        return "The number of replications was fixed in advance."
    if method == "terminating":
        return (
            "Replications were added until they were many beside the square of their skewness and "
            f"each half-width was at most {' or '.join(bounds)}, or until a limit was met."
        )
    goal = "the effective sample size was large enough"
    if bounds:
        goal += f" and each half-width was at most {' or '.join(bounds)}"
    if method == "transient":
        goal += " and the duration was known closely"
    fixed = "Where no length was fixed in advance, the" if length else "The"
    return f"{fixed} run was set to go on until {goal}, or until it met a limit."


def _of_derived(name: str, output: Document) -> str:
    sentence = f"The output {name} was derived as {output['expression']}"
    if is_exact(output):
        return f"{sentence}, from parameters alone, so it is exact."
    if not output["estimates"]:
        return f"{sentence}, and has no estimate."
    if output["status"] != "converged":
        return f"{sentence}; it fell short of the precision sought."
    return f"{sentence}."


def _outcome(name: str, result: Document) -> str:
    """The sentence on what was found of one output."""
    output = result["outputs"][name]
    if output.get("expression"):
        return _of_derived(name, output)
    method = result["method"]
    length = words.length(output)
    about = "" if list(result["outputs"]) == ["value"] else f" for {name}"
    if output["warmup"] is None:
        return f"No steady state was established{about} in {length} per replication."
    warmup = words.amount(output["warmup"])
    codes = {warning["code"] for warning in result["warnings"] if warning["output"] == name}
    sentence = f"The analysis{about} covered {length} per replication"
    if method == "terminating" and not output["warmup"]:
        sentence += ", and nothing was deleted"
    elif method == "exact" and "warmup_too_short" in codes:
        sentence += "; they showed a transient, which contradicts the premise and was deleted"
    elif method == "exact":
        sentence += f", after a mean stationarity time of {warmup}"
    elif output.get("regenerative"):
        cycles = output["regenerative"]["cycles"]
        sentence += f", in {cycles:,} cycles altogether, with a mean delay of {warmup}"
    else:
        average = " on average" if method == "glynn-iglehart" else ""
        sentence += f", of which the first {warmup} were deleted{average}"
    if output.get("correlation_time"):
        size = words.rounded(output["effective_size"] or 0, 2)
        sentence += (
            f"; its correlation time was {words.rounded(output['correlation_time'], 2)}, "
            f"for an effective sample size of {size}"
        )
    reach = words.reach(output, result["replications"])
    if reach:
        by = ", by one further replication" if output["checked_to"] > output["length"] else ""
        sentence += (
            f"; it was checked for later changes to {reach[0]}{by}, "
            f"and an event rarer than 1 in {reach[1]} could have been missed"
        )
    if "constant" in codes:
        sentence += "; the output did not vary, so its interval has no width"
    elif "rare_event" in codes:
        sentence += (
            "; the output seldom left one value, so its interval rests on the count of events"
        )
    if "heavy_tails" in codes:
        sentence += "; its tails looked too heavy for a variance, so only quantiles can be trusted"
    if output.get("transient") and output["transient"]["duration"] is None:
        sentence += "; the transient's duration could not be established"
    elif output["status"] != "converged":
        sentence += "; this fell short of the precision sought"
    return f"{sentence}."
