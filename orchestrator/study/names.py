"""Outputs that the options name and the model has not given."""

import difflib
import re
from collections.abc import Collection

from mrip.orchestrator.options.run import Options
from mrip.workers.errors import UsageError


def missing_outputs(options: Options, seen: Collection[str]) -> list[str]:
    """The named outputs that have not been seen. One that is plainly misspelt is refused."""
    named = options.named_outputs
    slip = misspelt(named, seen)
    if slip and options.value("min_length", slip[0]) is None:
        name, output = slip
        raise UsageError(
            f"the model has given no output {name!r} so far. Did you mean {output!r}? If it has "
            f"both, and {name!r} comes seldom, name the other too, as in --estimate {output}=mean."
        )
    return sorted(named - set(seen))


def never_given(name: str, seen: Collection[str], waited: str, advice: str = "") -> UsageError:
    """The error for a named output that has been waited for in vain."""
    close = difflib.get_close_matches(name, seen, 1)
    question = f"Did you mean {close[0]!r}? " if close else ""
    return UsageError(
        f"the model gave no output {name!r} in {waited}. {question}Its outputs: "
        f"{', '.join(sorted(seen))}.{advice}"
    )


def misspelt(named: Collection[str], seen: Collection[str]) -> tuple[str, str] | None:
    """A named output that is one slip away from one that was seen and not named, and that one."""
    for name in sorted(set(named) - set(seen)):
        for output in sorted(set(seen) - set(named)):
            if _is_slip(name, output):
                return name, output
    return None


def _is_slip(typed: str, output: str) -> bool:
    """Whether two names differ in case or punctuation, or by one letter or one swap of two.

    Names that differ in a number or a single letter, as `wait_1` and `wait_b` do, are labels.
    """
    if _labels(typed) != _labels(output):
        return False
    one = re.sub(r"[\W_]", "", typed.lower())
    other = re.sub(r"[\W_]", "", output.lower())
    while one and one[:1] == other[:1]:
        one = one[1:]
        other = other[1:]
    swapped = one[1::-1] + one[2:]
    return other in (one, one[1:], swapped) or other[1:] in (one, one[1:])


def _labels(name: str) -> list[str]:
    return re.findall(r"\d+|(?<![^\W\d_])[^\W\d_](?![^\W\d_])", name.lower())
