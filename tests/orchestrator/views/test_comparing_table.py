"""Every measure against every scenario: the order, the marks, the width and what is left out."""

import io
import re

import numpy as np
import pytest
from scipy import stats

import mrip
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.views.comparing import changes
from mrip.orchestrator.views.comparing.table import leaderboard, summary
from mrip.orchestrator.views.report.comparing import answer
from mrip.orchestrator.views.report.comparing_figures import figures
from mrip.orchestrator.views.report.plotting import plot_panels
from tests.orchestrator.views.report.pages import HOSTILE, Page, report


def interval(value, half=0.5):
    return {"value": value, "low": value - half, "high": value + half}


def document(shifts):
    """A comparison in which scenario i has moved output j by shifts[i][j] from 100."""
    scenarios = [
        {
            "params": {"staff": index},
            "verdict": None,
            "status": "converged",
            "observations": 1000,
            "outputs": {
                f"output_{number}": {"estimates": {"mean": interval(100 + shift)}}
                for number, shift in enumerate(row)
            },
            "differences": {
                f"output_{number}": {"mean": interval(shift)} for number, shift in enumerate(row)
            },
        }
        for index, row in enumerate(np.asarray(shifts, dtype=float).tolist())
    ]
    return {
        "status": "converged",
        "message": "estimated.",
        "warnings": [],
        "method": "ks",
        "confidence": 0.95,
        "best": None,
        "baseline": 0,
        "scenarios": scenarios,
    }


def one_change(scenarios, outputs):
    """Only the last output of the last scenario has moved."""
    shifts = np.zeros((scenarios, outputs))
    shifts[-1, -1] = 32
    return document(shifts)


def tables(result, asked=None):
    """The summary without its prose."""
    return "\n".join(summary(result, asked or {}, wrapped=lambda prose: ""))


def test_the_one_output_that_changed_leads_every_view():
    def day(rng, staff):
        return {name: rng.random() for name in "abcd"} | {"throughput": 100 * staff + rng.normal()}

    comparison = mrip.compare(day, vary="staff=1,2", engine="inline", seed=1, out="run")
    page = report()
    for text in (str(comparison), Page(comparison._repr_html_()).text, page.text):
        assert "1 of the 5 measures differs clearly from staff=1" in text
        assert "throughput: +100 from" in text
        assert text.count("+100 *") == 1
    assert page.tags.count("svg") == 1
    assert [axes.get_title("left") for axes in comparison.plot().axes] == ["throughput", *"abcd"]


@pytest.mark.parametrize(("scenarios", "outputs"), [(2, 30), (6, 16), (20, 5), (3000, 1)])
def test_every_output_is_shown_within_80_columns_and_the_change_is_marked(scenarios, outputs):
    result = one_change(scenarios, outputs)
    text = tables(result)
    assert max(map(len, text.splitlines())) <= 80
    for view in (text, Page(answer(result, {})).text):
        assert re.search(r"output_\d+", view)[0] == f"output_{outputs - 1}"
        assert len(set(re.findall(r"output_\d+", view))) == outputs
        assert re.findall(r"\S+ ±[\d.]+ \*", view) == ["+32.00 ±0.50 *"]
    (figure,) = figures(result, {})
    assert len(figure.charts) == outputs
    clear = [series for series in figure.charts[0].series if series.label == "clear difference"]
    assert clear[0].points == [(scenarios - 1, 32, 31.5, 32.5)]


def test_what_has_no_room_is_named_and_what_is_decided_on_stays():
    result = one_change(25, 40)
    asked = {"minimize": "output_30", "require": ["output_35<=200"]}
    shown = re.findall(r"output_\d+", tables(result, asked))
    assert shown[:3] == ["output_30", "output_35", "output_39"]
    notes = summary(result, asked)[-1]
    assert len({*shown, *re.findall(r"output_\d+", notes)}) == 40
    assert "the leading 20 of 25 scenarios" in notes
    assert "mrip export" in notes
    assert "output_38" in figures(result, asked)[1].caption


def test_outputs_that_nothing_affects_are_seldom_called_changed():
    rng = np.random.default_rng(1)
    trials = 400
    measures = [Measure(f"output_{number}") for number in range(30)]
    error = 0.5 / stats.norm.ppf(0.975)
    studies = (document([np.zeros(30), rng.normal(0, error, 30)]) for _ in range(trials))
    alarms = sum(bool(changes.clear_changes(result, measures)) for result in studies)
    assert stats.binom.ppf(0.001, trials, 0.05) <= alarms <= stats.binom.ppf(0.999, trials, 0.05)


def test_names_label_the_scenarios_as_text_and_their_parameters_are_still_given():
    result = one_change(len(HOSTILE), 8)
    for scenario, name in zip(result["scenarios"], HOSTILE, strict=True):
        scenario["name"] = name
    page = Page(answer(result, {}))
    assert not {"script", "img"} & set(page.tags)
    for view in ("\n".join(summary(result, {})), page.text):
        assert all(shown in view for shown in HOSTILE.values())
        assert "staff" in view
        assert "\x1b" not in view
    assert leaderboard(result, {})["rows"][1][:2] == [next(iter(HOSTILE)), "0"]


def test_a_scenario_that_never_ran_shows_what_is_known_in_advance():
    result = one_change(3, 1)
    cost = {"expression": "20*staff", "estimates": {"mean": interval(40, 0)}}
    result["scenarios"][2] |= {"observations": 0, "outputs": {"cost": cost}, "differences": {}}
    assert re.search(r"^2 +converged +– +– +40 +0$", tables(result), re.MULTILINE)
    assert "cost is 20*staff." in summary(result, {})[-1]


def test_a_name_is_drawn_as_text_and_not_as_mathematics():
    result = one_change(2, 1)
    for scenario in result["scenarios"]:
        scenario["name"] = r"$\nonsense{$"
    picture = io.StringIO()
    plot_panels(figures(result, {})).savefig(picture, format="svg")
    assert r"$\nonsense{$" in picture.getvalue()
