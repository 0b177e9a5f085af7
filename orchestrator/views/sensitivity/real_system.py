"""What the draws of the inputs say of the real system, in words."""

from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words


def of_estimate(output: Document, estimate: str) -> Document | None:
    """The `low`, `high` and `shares` of one estimate, if the draws gave any."""
    uncertainty: Document = output.get("uncertainty") or {}
    return uncertainty.get(estimate)


def interval(real: Document, estimate: Document) -> str:
    """The interval for the real system. The `estimate` is that of the model as given."""
    low, high = (_end(real[end], estimate["value"]) for end in ("low", "high"))
    if low and high:
        return f"{low} to {high}"
    if low:
        return f"{low} or more, with no upper bound"
    return f"{high} or less, with no lower bound" if high else "without a bound on either side"


def is_bounded(real: Document) -> bool:
    return real["low"] is not None and real["high"] is not None


def lost_draws(share: float, method: str) -> str:
    """The draws that leave an interval without a bound."""
    lack = (
        "left some estimate without a value" if method == "terminating" else "had no steady state"
    )
    return f"{words.rounded(100 * share, 2)}% of the draws {lack}"


def shares(real: Document) -> str:
    """The inputs that cause some of the spread, with the largest share first."""
    ranked = sorted(real["shares"].items(), key=lambda item: -item[1])
    causes = [f"{words.printable(name)} {share:.0%}" for name, share in ranked if share]
    return ", ".join(causes) or "no input clearly moves it"


def chances(result: Document) -> list[str]:
    """A sentence for each requirement."""
    sentences = []
    for text, chance in (result.get("chances") or {}).items():
        subject = f"The chance that the real system meets {words.printable(text)}"
        if chance is None:
            sentences.append(f"{subject} is not known, since that measure has no estimate.")
        else:
            met = f"{round(chance * result['draws']):,} of {result['draws']:,} draws"
            sentences.append(f"{subject} is {chance:.0%} ({met}).")
    return sentences


def meaning(result: Document) -> str:
    """What the two intervals and the shares mean."""
    return (
        "The model's own interval takes the inputs as given, and allows only for the noise of the "
        "simulation. The interval for the real system also allows for the doubt about the inputs, "
        f"from {result['draws']:,} draws of them. A longer run will not remove that doubt, but "
        "measuring the input with the largest share will reduce it. Both take the model's logic to "
        "be right. Any data are resampled, which takes their values to be independent."
    )


def _end(end: float | None, value: float) -> str:
    """An end, to two digits of its distance from the value, or from 0 if that is less."""
    if end is None:
        return ""
    distance = min(abs(end - value), abs(end))
    return words.figures({"value": end, "low": end - distance, "high": end + distance})[0]
