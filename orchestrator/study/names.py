"""Outputs that the options name and the model has not given."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from mrip.orchestrator.options.expression import Expression
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.workers.errors import UsageError

OptionsT = TypeVar("OptionsT", bound=Options)


def for_model(options: OptionsT, params: Mapping[str, object]) -> OptionsT:
    """The options, with the model's parameters in their derived outputs. A slip is refused."""
    bound = options.with_parameters(params)
    for name, expression in bound.derived.items():
        slip = misspelt(expression.names, params.keys() - set(options.derived[name].names))
        if slip:
            raise UsageError(
                f"--derive {name} uses {slip[0]}. Did you mean the parameter {slip[1]}? If it is "
                f"an output, write {{{slip[0]}:mean}}."
            )
    return bound


def check_measures(measures: Iterable[Measure], options: Options, params: Collection[str]) -> None:
    """Refuse a measure that is plainly arithmetic, or is more than a derived output has."""
    for measure in measures:
        if measure.output in options.derived and measure.estimate != "mean":
            raise UsageError(
                f"{measure.output} is a derived output, and has no {measure.estimate}."
            )
        try:
            expression = Expression.parse(str(measure))
        except ValueError:
            continue
        # An output's own name may well have a dash or a stroke in it.
        plain = re.search("[*+{]", expression.text) or set(expression.names) & set(params)
        if expression.is_arithmetic and plain and measure.output not in options.derived:
            raise UsageError(
                f"{measure} is an expression, and needs a name. Give --derive 'total={measure}', "
                "and then use total."
            )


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
