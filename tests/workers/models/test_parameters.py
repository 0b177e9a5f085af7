import enum
import functools
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrip import UsageError, sensitivity
from mrip.workers.models import parameters


class Rule(enum.Enum):
    FIFO = "first"
    LIFO = "last"


def read(kind, text):
    def model(rng, x=None):
        yield x

    if kind is not None:
        model.__annotations__["x"] = kind
    return parameters.read(model, {"x": text})["x"]


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        (float, "3", 3.0),
        (int, "1e3", 1000),
        (str, "007", "007"),
        (str, "1", "1"),
        (bool, "false", False),
        (bool, "Yes", True),
        ("float", "3", 3.0),
        (Path, "a/b", Path("a/b")),
        (Fraction, "1/3", Fraction(1, 3)),
        (Rule, "LIFO", Rule.LIFO),
        (Rule, "first", Rule.FIFO),
        (Literal[1, "two"], "1", 1),
        (Annotated[float, "minutes"], "2", 2.0),
        (float | None, "None", None),
        (str | int, "2", 2),
        (str | int, "two", "two"),
        (list[float], "[1, 2]", [1.0, 2.0]),
        (list[float], "1,2", [1.0, 2.0]),
        (list[float], "1", [1.0]),
        (list[str], "a, b", ["a", "b"]),
        (Sequence[int], "[]", []),
        (tuple[int, ...], "[1, 2]", (1, 2)),
        (tuple[int, float], "1,2", (1, 2.0)),
        (list[list[float]], "[[1], [2]]", [[1.0], [2.0]]),
        (dict[str, int], "{'a': 1}", {"a": 1}),
        ("NeverImported", "3", 3),
        (None, "3", 3),
        (None, "(1, 'a')", (1, "a")),
        (None, "True", True),
        (None, "fifo", "fifo"),
        (None, "1 / 0", "1 / 0"),
        (None, "", ""),
    ],
)
def test_a_text_is_read_by_annotation_else_as_a_literal_else_as_text(kind, text, expected):
    assert repr(read(kind, text)) == repr(expected)


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        (int, "2.5", "of type int"),
        (int, "inf", "of type int"),
        (float, "fast", "of type float"),
        (bool, "maybe", "of type bool"),
        (Fraction, "1/0", "of type Fraction"),
        (Rule, "random", "one of FIFO, LIFO"),
        (Literal["a", "b"], "c", "one of a, b"),
        (int | None, "x", "of type int | None"),
        (list[float], "fast", "of type list[float]"),
        (list[str], "['a'", "of type list[str]"),
        (tuple[int, int], "1,2,3", "of type tuple[int, int]"),
        (dict, "3", "of type dict"),
    ],
)
def test_a_text_that_does_not_fit_the_annotation_is_refused(kind, text, words):
    with pytest.raises(UsageError) as caught:
        read(kind, text)
    assert str(caught.value) == f"--set x must be {words}, not {text!r}."


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(-1e99, 1e99) | st.text(),
        lambda inner: st.lists(inner) | st.tuples(inner, inner),
        max_leaves=5,
    )
)
def test_any_literal_comes_back_from_its_text(value):
    assert repr(read(None, repr(value))) == repr(value)


@pytest.mark.filterwarnings("ignore::SyntaxWarning", "ignore::DeprecationWarning")
@given(st.text())
def test_a_parameter_of_type_str_takes_any_text_as_it_is(text):
    assert read(str, text) == text


def queue(rng, servers, rule: "Rule" = Rule.FIFO, *, load=0.9):
    yield load


def test_an_annotation_in_quotes_is_read_through_a_partial():
    model = functools.partial(queue, servers=2)
    assert parameters.read(model, {"rule": "last"}) == {"rule": Rule.LIFO}


@pytest.mark.parametrize(
    ("model", "params", "words"),
    [
        (
            queue,
            {"servers": 1, "laod": 1},
            "Did you mean load. Its parameters: servers, rule, load",
        ),
        (queue, {"servers": 1, "rng": 1}, "no parameter 'rng'"),
        (queue, {}, "'servers'.*--set NAME=VALUE"),
        (lambda: None, {}, "must take the random generator first"),
        (lambda env, rng, record: None, {}, "@mrip.simpy_model"),
        (lambda rng, need, **rest: None, {"anything": 1}, "missing a required argument: 'need'"),
    ],
)
def test_parameters_that_the_model_lacks_or_needs_are_refused(model, params, words):
    with pytest.raises(UsageError, match=words):
        parameters.check(model, params)


def read_like(default, text):
    return parameters.read(lambda rng, x=default: x, {"x": text})["x"]


@pytest.mark.parametrize(
    ("default", "text", "expected"),
    [
        (False, "false", False),
        (False, "TRUE", True),
        (True, "0", False),
        (True, "None", None),
        (1, "0.5", 0.5),
        (1, "1e3", 1000),
        (1, "007", 7),
        (1, "[1, 2]", [1, 2]),
        (0.5, "inf", float("inf")),
        (0.5, "3", 3),
        ("a", "12", "12"),
        ("a", "None", "None"),
        ("a", "'b,c'", "b,c"),
        (Rule.FIFO, "LIFO", Rule.LIFO),
        (Path("a"), "b", Path("b")),
        ([True], "true,false", [True, False]),
        ((1, 2), "3", (3,)),
    ],
)
def test_without_an_annotation_a_text_is_read_by_the_type_of_the_default(default, text, expected):
    assert repr(read_like(default, text)) == repr(expected)


@pytest.mark.parametrize(("default", "text"), [(False, "maybe"), (1, "two"), (0.5, "half")])
def test_a_text_that_is_not_of_the_type_of_the_default_is_refused(default, text):
    with pytest.raises(UsageError, match=f"{type(default).__name__}, as its default is.*annotate"):
        read_like(default, text)


def test_a_swung_parameter_with_no_default_is_given_the_midpoint():
    def day(rng, rate):
        return rate + rng.normal(scale=0.001)

    result = sensitivity(day, swing={"rate": (1, 4)}, until="end", seed=1, engine="inline")
    assert result.outputs["value"].estimates["mean"].value == pytest.approx(2.5, abs=0.01)
