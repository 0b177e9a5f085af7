"""The summary, the report and the tables of a sensitivity study."""

import csv
import dataclasses
import io
import re

import numpy as np
import pytest
from matplotlib import pyplot

import mrip
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.views.export.spreadsheet import as_csv
from mrip.orchestrator.views.report.answer import answer
from mrip.orchestrator.views.report.plotting import SvgCanvas
from mrip.orchestrator.views.report.sensitivity import tornadoes
from mrip.orchestrator.views.sensitivity import real_system, tornado
from mrip.orchestrator.views.summary import summary
from tests.orchestrator.views.report.pages import HOSTILE, Page, drawn, report

MEAN = Measure("value")


def takings(rng, stays, demand=10.0, price=2.0):
    return stays.mean() + 3 * demand - price + rng.normal()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("sensitivity") / "run"
    mrip.sensitivity(
        takings,
        swing={"price": (1, 4), "demand": "10%"},
        uncertain={"demand": "normal(10,1)"},
        data={"stays": np.random.default_rng(1).normal(5, 8, 40)},
        require="value<=35",
        draws=39,
        replications=32,
        engine="inline",
        seed=1,
        out=path,
    )
    return RunFolder.open(path)


@pytest.fixture
def result(folder):
    return folder.result()


@pytest.fixture
def overloaded(result):
    """The document as it would be if a high price, and a tenth of the draws, had not settled."""
    document = result.to_dict() | {"method": "ks", "unstable_share": 0.1}
    output = document["outputs"]["value"]
    output["swings"]["mean"]["price"][1]["difference"] = None
    output["uncertainty"]["mean"]["high"] = None
    document["warnings"] = [{"code": "swing_unsteady", "output": None, "message": "overloaded"}]
    return document


def test_the_summary_has_both_intervals_the_shares_and_the_chance(result):
    text = str(result)
    real = result.outputs["value"].uncertainty["mean"]
    ends = re.search(r"95% interval .*\n +for the real system, (\S+) to (\S+)", text).groups()
    assert list(map(float, ends)) == pytest.approx([real.low, real.high], abs=0.5)
    assert f"demand {real.shares['demand']:.0%}, stays {real.shares['stays']:.0%}" in text
    assert f"meets value<=35 is {result.chances['value<=35']:.0%}" in text
    assert "takes their values to be independent" in " ".join(text.split())


def test_the_tornado_has_the_widest_first_and_bars_to_scale(result):
    assert tornado.plot(result.to_dict(), MEAN) == [
        "demand   9  ████████████████│                  -3",
        "        11                  │████████████████  +3",
        "price    1                  │█████             +1",
        "         4       ███████████│                  -2",
    ]


def test_what_has_no_steady_state_is_said_in_words(overloaded):
    text = "\n".join(summary(overloaded))
    assert "or more, with no upper bound\n      since 10% of the draws had no steady state" in text
    assert tornado.plot(overloaded, MEAN)[1].endswith("?  no steady state")
    assert tornadoes("value", overloaded)[0].ticks[1] == (1, "price = 4: no steady state")
    assert "with no upper bound" in answer(overloaded)


@pytest.mark.parametrize(
    ("low", "high", "said"),
    [
        (0.00031, 25.4, "0.00031 to 25"),
        (None, 3.0, "3.0 or less, with no lower bound"),
        (None, None, "without a bound on either side"),
    ],
)
def test_each_end_keeps_the_digits_that_matter(low, high, said):
    assert real_system.interval({"low": low, "high": high}, {"value": 1.0}) == said


def test_a_long_name_and_large_numbers_fit_in_80_columns(overloaded):
    swings = overloaded["outputs"]["value"]["swings"]["mean"]
    difference = {"value": -1234567.0, "low": -1334567.0, "high": -1134567.0}
    swings["a" * 60] = [{"at": 0.123456, "difference": difference}] * 2
    assert max(len(line) for line in summary(overloaded) if "│" in line) <= 80


def test_many_outputs_have_few_plots_and_one_explanation(result):
    document = result.to_dict()
    document["outputs"] = {f"ward {n}": dict(document["outputs"]["value"]) for n in range(16)}
    text = "\n".join(summary(document))
    assert text.count("down and up") == 3
    assert text.count("moved most by demand: -3 at 9, +3 at 11") == 13
    assert text.count("takes the inputs as given") == 1


def test_the_report_and_the_plot_have_the_tornado_and_the_methods(folder, result):
    text = report(folder.path).text
    for said in (
        "For the real system it is",
        "What moves the mean",
        "demand = 11",
        "(price to 1 and 4; demand by 10%)",
        "39 sets of them",
        "Resampling takes the values of the data to be independent",
        "Resampling methods for input modeling",
    ):
        assert said in text
    down, up = drawn(result)["What moves the mean"].series
    assert np.array(down.points) == pytest.approx(np.array([(0, -3, -3, -3), (2, 1, 1, 1)]))
    assert [point[0] for point in up.points] == [1, 3]
    figure = result.plot()
    assert [bar.get_width() for bar in figure.axes[0].patches] == pytest.approx([-3, 1, 3, -2])
    pyplot.close(figure)
    assert "█" in result._repr_html_()


def test_the_names_of_inputs_stay_text(result):
    document = result.to_dict()
    output = document["outputs"]["value"]
    output["swings"]["mean"] = dict.fromkeys(HOSTILE, output["swings"]["mean"]["price"])
    output["uncertainty"]["mean"]["shares"] = dict.fromkeys(HOSTILE, 0.2)
    document["chances"] = dict.fromkeys(HOSTILE, 0.5)
    page = Page(answer(document) + SvgCanvas().svg(tornadoes("value", document)[0]))
    assert not {"script", "img"} & set(page.tags)
    assert all(shown in page.text for shown in HOSTILE.values())
    assert all(line.isprintable() for line in summary(document))


def test_the_tables_have_the_numbers_of_the_result(result):
    swings = [(row["input"], row["at"], row["difference"]) for row in result.rows("swings")]
    assert swings[:2] == [("price", 1, pytest.approx(1)), ("price", 4, pytest.approx(-2))]
    real = result.outputs["value"].uncertainty["mean"]
    rows = list(csv.DictReader(io.StringIO(as_csv(result, "uncertainty").decode())))
    assert {row["input"]: float(row["share"]) for row in rows} == real.shares
    assert (float(rows[0]["real_low"]), float(rows[0]["real_high"])) == (real.low, real.high)
    assert result.rows("chances")[0]["chance"] == result.chances["value<=35"]
    assert dataclasses.replace(result, chances=None).rows("chances") == []


def test_the_methods_say_how_derived_outputs_were_found():
    def day(rng, staff=2):
        return 5 + rng.normal() / staff

    asked = {"derive": {"cost": "3*staff", "twice": "2*value"}, "engine": "inline", "seed": 1}
    mrip.run(day, **asked, out="run")
    text = report().text
    assert "covered 0" not in text
    assert "cost was derived as 3*staff, from parameters alone, so it is exact" in text
    assert text.count("delta method") == 1

    mrip.compare(day, vary={"staff": [1, 2]}, minimize="cost", **asked, out="compared")
    assert "is exact and has no tolerance" in report("compared").text
