"""Expressions are read as Python reads its arithmetic, and nothing else is let through."""

import math
import random

import pytest

from mrip.orchestrator.options.expression import Expression
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.workers.errors import UsageError


def random_text(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "2.0", "0.5", "1e-1", "3."])
    one, other = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    forms = ["{} + {}", "{}-{}", "{}*{}", "{} / {}", "-({})*{}", "max({}, {})", "abs({})**2-{}"]
    return rng.choice(forms).format(one, other)


def test_the_value_is_that_of_python():
    rng = random.Random(1)
    for _ in range(300):
        text = random_text(rng, 4)
        value = Expression.parse(text)({Measure("a"): 1.7, Measure("b"): -0.3})
        try:
            assert value == pytest.approx(eval(text, {"a": 1.7, "b": -0.3})), text
        except ZeroDivisionError:
            assert math.isnan(value)


def test_any_name_can_be_written():
    expression = Expression.parse("{beds:at12} / {time in ward} + lambda * größe + _0 + max")
    assert expression.names == ["beds:at12", "time in ward", "lambda", "größe", "_0", "max"]
    assert expression.measures[0] == Measure("beds", "at12")


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("x=__import__('os')", "no function __import__"),
        ("x=a.b", "cannot be read"),
        ("x=a^2", "power as"),
        ("x=a:q0.9", "goes in braces"),
        ("x=2 a", "cannot be read"),
        ("x=(a", "cannot be read"),
        ("x='a'", "cannot be read"),
        ("x={}", "cannot be read"),
        ("x=min(a)", "cannot be read"),
        ("x=1e999", "cannot be read"),
        ("x=" + "-" * 3000 + "a", "cannot be read|over 400"),
        ("x=" + "a+" * 5000 + "a", "characters long"),
        ("a+b", "NAME=EXPRESSION"),
        ("x=x+1", "only the derived outputs before it"),
        (["x=y", "y=a"], "only the derived outputs before it"),
        (["x=a", "x=b"], "another output the name"),
        ([f"x{n + 1}=x{n}+x{n}" for n in range(40)], "over 400"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_definition_is_refused_with_its_cause(given, said):
    with pytest.raises(UsageError, match=said):
        Options(derive=given)


def test_the_options_come_back_from_their_document_and_their_arguments():
    options = Options(derive=["a=x / 2", "b=a+{y:q0.9}"])
    assert Options.of(options.to_dict()) == options
    assert options.arguments() == ["--derive", "a=x / 2", "--derive", "b=a+{y:q0.9}"]
    assert options.named_outputs == {"x", "y"}


def test_the_longest_sum_can_be_written_to_a_run_folder():
    total = "+".join(f"a{number}" for number in range(200))
    assert Options(derive={"total": total}).to_dict()["derive"] == {"total": total}
