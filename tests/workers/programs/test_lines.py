import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrip import REGENERATE, Hold, ModelError, Observation
from mrip.workers.programs.lines import parse

FINITE = st.floats(allow_nan=False, allow_infinity=False)


def read(*lines):
    return [
        {name: list(records) for name, records in item.items()} if type(item) is dict else item
        for item in parse([line.encode() for line in lines], 0)
    ]


@given(st.lists(FINITE, min_size=1), st.sampled_from(["{}", " {} \r", "value {}", "{} # why"]))
def test_numbers_come_back_exactly_in_every_form(values, form):
    (item,) = read(*map(form.format, values))
    assert list(item["value"] if isinstance(item, dict) else item) == values


@given(st.text(min_size=1), FINITE)
def test_json_carries_any_name(name, value):
    assert read(json.dumps({"name": name, "value": value})) == [{name: [value]}]


@given(
    st.lists(st.binary(max_size=12) | st.text('{}[]":, 1.evalustn', max_size=24).map(str.encode))
)
def test_any_line_is_read_or_refused_in_words(lines):
    try:
        items = parse(lines, 0)
    except ModelError as error:
        items = [] if "cannot be read" in str(error) else None
    assert all(item is REGENERATE or isinstance(item, dict | np.ndarray) for item in items)


def test_every_kind_of_line_keeps_its_order():
    assert read(
        "\ufeff# a heading",
        "wait 1.5",
        "",
        '{"name": "queue", "value": 2, "duration": 0.5}',
        "regenerate\r",
        '{"wait": true, "queue": {"value": 3, "duration": 1, "state": [3, "busy"]}}',
        '{"value": 4, "state": "up"}',
        "wait: 2",
    ) == [
        {"wait": [1.5], "queue": [Hold(2, 0.5)]},
        REGENERATE,
        {"wait": [1, 2], "queue": [Hold(3, 1, (3, "busy"))], "value": [Observation(4, "up")]},
    ]


@pytest.mark.parametrize(
    "line",
    [
        "Starting with seed 3",
        "1,5",
        "0.1 7",
        "nan",
        "wait inf",
        '{"value": "3"}',
        '{"value": 1',
        "{}",
        '{"wait": 1, "duration": 2}',
    ],
)
def test_another_line_is_an_error_that_quotes_it(line):
    with pytest.raises(ModelError, match="line 102 ") as caught:
        parse([b"1", line.encode()], 100)
    assert repr(line) in str(caught.value)
