"""Each column is taken for what it is, and one that nobody asked about does not get in the way."""

from datetime import timedelta

import numpy as np
import openpyxl
import pytest

from mrip import UsageError
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.files import read_data
from tests.orchestrator.readers.reading import omitted, outputs, read, recorded, table

NOISE = np.random.default_rng(1).normal(5, size=400).round(3).tolist()


def customers(load):
    """The arrival, start, end, wait and service of each customer at one server."""
    rng = np.random.default_rng(1)
    rows = []
    end = 0.0
    for arrival in rng.exponential(size=1000).cumsum():
        start = max(arrival, end)
        service = rng.exponential(load)
        end = start + service
        rows.append((arrival, start, end, start - arrival, service))
    return rows


@pytest.mark.parametrize(
    "comments",
    ["#! FIELDS time d1 d2", "#! FIELDS time d1 d2\n#! SET min_d1", "# Columns: time, d1, d2"],
)
def test_a_comment_that_lists_the_columns_names_them(comments):
    content = f"{comments}\n 0.0 1.5 7.5\n 0.2 0.5 8.5\n 0.4 2.5 6.5\n"
    assert read(content) == {"d1": [[1.5, 0.5, 2.5]], "d2": [[7.5, 8.5, 6.5]]}


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("arrival_date,service_start_date,exit_date", {}),
        ("came,seen,gone", {}),
        ("time,seen,gone", {"time_column": "none"}),
        ("came,seen,gone", {"time_column": "came"}),
    ],
)
def test_times_of_events_are_left_out_whatever_their_names(header, options):
    content = table(f"{header},wait,service", customers(0.5))
    assert list(read(content, **options)) == ["wait", "service"]


def test_the_time_of_an_event_stays_if_it_is_asked_for():
    content = table("arrival,seen,exit,wait,service", customers(0.5))
    assert list(read(content, only="seen")) == ["seen"]


@pytest.mark.parametrize("load", [1.2, 3, 50])
def test_a_wait_that_grows_is_not_taken_for_the_time_of_an_event(load):
    assert "wait" in read(table("arrival,start,exit,wait,service", customers(load)))


def test_a_stopwatch_and_a_countdown_are_left_out():
    elapsed = np.cumsum(NOISE)
    remaining = ["--", *(f"0:0{2 + int(x) % 3}" for x in NOISE[1:])]
    rows = zip(range(400), NOISE, elapsed, np.sqrt(np.abs(elapsed)), remaining, strict=True)
    content = table("Time (ps),Energy,Elapsed Time (s),Speed (ns/day),Time Remaining", rows)
    assert read(content) == {"energy": [NOISE]}


def test_one_odd_label_makes_no_scenario_but_many_do():
    def content(odd):
        return table(
            "site,wait", [("NORTH" if n in odd else "North", x) for n, x in enumerate(NOISE)]
        )

    assert read(content({70})) == {"wait": [NOISE]}
    with pytest.raises(UsageError, match="--group-column 'site'"):
        read(content(range(0, 400, 20)))


def test_amounts_that_come_in_blocks_are_scenarios():
    rows = [("10%" if n < 200 else "20%", x) for n, x in enumerate(NOISE)]
    with pytest.raises(UsageError, match="--group-column 'discount'"):
        read(table("discount,wait", rows))


def test_a_regular_step_with_an_odd_last_one_is_not_the_time():
    steps = [*range(0, 39_900, 100), 39_850]
    assert read(table("step,x", zip(steps, NOISE, strict=True))) == {"x": [NOISE]}


def test_columns_of_one_name_do_not_stop_another_from_being_read():
    assert read("a,a,b\n1,5,7\n4,2,3\n", only="b") == {"b": [[7, 3]]}


SPANS = ["0 days 00:06:33.25", "1 days 01:00:00", "0:00:07", "30:00:00"]
SECONDS = [393.25, 90_000, 7, 108_000]


@pytest.mark.parametrize(
    ("header", "row"), [("wait", "{}"), ("wait,cost", "{},2.5"), ("who,wait", "Ann Lee,{}")]
)
@pytest.mark.parametrize("options", [{}, {"value_column": "wait"}, {"only": "wait"}])
def test_time_spans_are_seconds(header, row, options):
    content = "\n".join([header, *map(row.format, SPANS), ""])
    assert read(content, **options)["wait"] == [SECONDS]


def test_a_missing_or_spoilt_span_is_reported():
    recording = recorded("wait\n0:00:09\nNaT\n\n0:00:04\n0:00:05\n")
    assert outputs(recording) == {"wait": [[9, 4, 5]]}
    assert "2 of its 5 values are missing" in omitted(recording)
    with pytest.raises(UsageError, match=r"line 3.*'1:30' may be in hours or in minutes"):
        read("wait\n0:00:09\n1:30\n0:00:04\n0:00:05\n")


@pytest.mark.parametrize("shown", ["mm:ss", "h:mm:ss", "[h]:mm:ss"])
def test_time_spans_in_a_workbook_are_seconds(shown):
    book = openpyxl.Workbook()
    book.active.append(["wait"])
    for row, seconds in enumerate([*SECONDS, 0], 2):
        book.active.cell(row, 1, timedelta(seconds=seconds)).number_format = shown
    book.save("a.xlsx")
    recording, _ = read_data("a.xlsx", AnalysisOptions())
    assert outputs(recording) == {"wait": [[*SECONDS, 0]]}
