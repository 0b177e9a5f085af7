"""A comparison in the summary, the live view and the report."""

import json
import re
from pathlib import Path

import pytest
from rich.console import Console

import mrip
from mrip.orchestrator.views import live
from mrip.orchestrator.views.comparing.table import leaderboard
from mrip.orchestrator.views.report.comparing_figures import figures
from tests.orchestrator.views.report.pages import HOSTILE, report

QUICK = {"engine": "inline", "seed": 1, "out": "run"}


def day(rng, staff, policy="fifo"):
    return {"late": rng.random(50) < 0.5 / staff}


@pytest.fixture
def staffing():
    return mrip.compare(day, vary="staff=1..4", minimize="staff", require="late<=0.2", **QUICK)


def test_the_decision_and_its_guarantee_are_one_sentence(staffing):
    assert staffing.message == (
        "of 4 scenarios, staff=3 has the least value of staff among those that meet late <= 0.2 "
        "(to within 0.01), with 95% confidence."
    )
    assert re.search(r"^3 +best +0\.1\d+ ±", str(staffing), re.MULTILINE)
    assert staffing.message[1:] in report().text


def test_each_measure_is_drawn_against_the_parameter_with_its_requirement(staffing):
    (figure,) = figures(staffing.to_dict(), staffing._asked)
    (chart,) = figure.charts
    assert (chart.x_label, chart.y_label, [rule.at for rule in chart.rules]) == (
        "staff",
        "late",
        [0.2],
    )
    places = {series.label: [point[0] for point in series.points] for series in chart.series}
    assert places == {"infeasible": [1, 2], "best": [3], "eliminated": [4]}
    assert report().tags.count("svg") == 1


def test_names_stay_text():
    found = mrip.compare(day, {"staff": 1}, vary={"policy": list(HOSTILE)}, **QUICK)
    page = report()
    assert not {"script", "img"} & set(page.tags)
    assert all(shown in page.text and shown in str(found) for shown in HOSTILE.values())
    assert "<script>" not in found._repr_html_()


@pytest.mark.parametrize(("width", "height"), [(80, 24), (40, 6), (200, 100)])
def test_the_leaderboard_fits_the_terminal_with_thousands_of_scenarios(staffing, width, height):
    document, progress = staffing.to_dict(), json.loads(Path("run/progress.json").read_text())
    document["scenarios"] *= 1000
    progress["leaderboard"] = leaderboard(document, staffing._asked)
    console = Console(width=width, height=height)
    with console.capture() as captured:
        console.print(live.frame(progress, width, height))
    lines = captured.get().splitlines()
    assert len(lines) < height
    assert max(map(len, lines)) <= width
    assert lines[2].startswith("4,000 scenarios: 2,000 infeasible")
    if height > 6:
        assert "best" in lines[5]
        assert re.fullmatch(r"and 3,9\d\d more", lines[-1])
