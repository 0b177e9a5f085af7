"""A result in plain words."""

from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.result import Document

from . import curve, words
from .sensitivity import lines as sensitivity

# With any other status, the message of a run is that of its worst output.
_OWN_MESSAGE = ("stopped", "failed", "died")


def headline(result: Document) -> str:
    """The status, and the sentence that explains it."""
    failed = result["status"] == "failed"
    message = "what was established before the error is kept." if failed else result["message"]
    return f"{words.status(result['status'])}: {words.printable(message)}"


def summary(result: Document) -> list[str]:
    """The lines that the command prints at the end of a run."""
    lines = [headline(result)]
    for name, output in result["outputs"].items():
        lines += ["", words.printable(name)]
        shown, others = words.chief(output["estimates"])
        for what, estimate in shown.items():
            lines.append(
                f"  {words.printable(what)} {words.interval(estimate, result['confidence'])}"
            )
            lines += [
                f"    {line}" for line in sensitivity.of_estimate(result, Measure(name, what))
            ]
        if others:
            lines.append(f"  and {words.count(others, 'rarer value')}, which --json gives")
        lines += [f"  {fact}" for fact in facts(output, result)]
        if output.get("transient"):
            lines += [
                "",
                *curve.describe(output["transient"], output["unit"], result["confidence"]),
            ]
        if output.get("profile"):
            lines += ["", *curve.profile(output["profile"])]
    if result["method"] == "terminating" and result["status"] == "converged":
        lines += ["", words.unseen(result["replications"])]
    return lines + sensitivity.closing(result) + words.warnings(result)


def facts(output: Document, result: Document) -> list[str]:
    """What stands behind one output's estimates."""
    unsaid = output["status"] != "converged" and not _in_headline(output, result)
    message = [words.printable(output["message"])] if unsaid else []
    if output.get("expression"):
        return [f"derived as {words.printable(output['expression'])}", *message]
    lines = [_extent(output, result)]
    if output.get("profile"):
        kept = round((output["length"] - output["warmup"]) / output["period"])
        lines.append(
            f"{words.count(kept, 'whole period')} of {output['period']:,.10g} kept in each"
        )
    if output.get("time") and output["unit"] != "time":
        cut = f", less {words.amount(output['warmup_time'])}" if output["warmup_time"] else ""
        lines.append(f"in simulated time, {words.amount(output['time'])}{cut}")
    reach = words.reach(output, result["replications"]) if output["estimates"] else None
    if reach:
        lines += [f"checked to {reach[0]}", f"an event rarer than 1 in {reach[1]} could be missed"]
    cycles = output.get("regenerative")
    if cycles:
        lines.append(
            f"{cycles['cycles']:,} cycles of mean length {words.amount(cycles['mean_cycle'])}"
        )
    lines += message
    if output.get("length_needed"):
        lines.append(
            f"it would converge at a length of about {words.amount(output['length_needed'])}"
        )
    deletion = output["glynn_iglehart"]
    if deletion and not deletion["missed"] and any(map(_has_width, output["estimates"].values())):
        lines.append(_deletion(deletion, result["method"]))
    return lines


def _extent(output: Document, result: Document) -> str:
    """The number of replications, their length and their warm-up."""
    extent = f"{words.count(result['replications'], 'replication')} of {words.length(output)}"
    terminating = result["method"] == "terminating"
    if terminating:
        extent = extent.removesuffix(" of 1 observations")
    if output["warmup"] is None or (terminating and not output["warmup"]):
        return extent
    how = "after" if result["method"] == "exact" else "less"
    return f"{extent}, {how} a warm-up of {words.amount(output['warmup'])}"


def _in_headline(output: Document, result: Document) -> bool:
    name = next(name for name, other in result["outputs"].items() if other is output)
    said = result["message"].removeprefix(f"{name}: ").startswith(output["message"])
    return bool(said) and result["status"] not in _OWN_MESSAGE


def _has_width(estimate: Document) -> bool:
    return estimate["value"] not in (estimate["low"], estimate["high"])


def _deletion(deletion: Document, method: str) -> str:
    rule = "Glynn-Iglehart" if method == "glynn-iglehart" else "Glynn-Iglehart cross-check"
    second = "" if deletion["alpha2"] is None else f", α2 {deletion['alpha2']:.5g}"
    return f"{rule}: α1 {deletion['alpha1']:.5g}{second}, {deletion['deleted_share']:.1%} deleted"
