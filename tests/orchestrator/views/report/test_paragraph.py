import re

import pytest

from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.orchestrator.options.run import Options, TransientOptions
from mrip.orchestrator.running import model_spec, starting
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.views.report.paragraph import paragraph
from tests.orchestrator.views.report.pages import drawn, report, run
from tests.support import EXAMPLES

SOURCES = "Eickhoff|Awad|see Glynn|Zhang|Thorisson"


def methods():
    texts = report().texts
    return texts[texts.index("Methods") + 1]


@pytest.mark.parametrize(
    ("model", "options", "source", "cut"),
    [
        ("birth-death", {}, "Eickhoff", "cut"),
        ("birth-death", {"method": "glynn-iglehart"}, "Awad", "mean cut"),
        (
            "birth-death",
            {"method": "regenerative", "regenerate_at": 4},
            "see Glynn",
            "mean delay",
        ),
        (
            f"{EXAMPLES}/known_cycles.py:weather",
            {"method": "exact", "states": 3},
            "Thorisson",
            None,
        ),
    ],
)
def test_each_method_cites_its_own_source_and_marks_its_own_cut(model, options, source, cut):
    result = run(model, length=1500, **options)
    assert result.outputs["value"].warmup > 0
    assert re.findall(SOURCES, methods()) == [source]
    texts = report().texts
    assert source.split()[-1] in texts[texts.index("References") + 1]
    rules = drawn(result)["The replications over time"].rules
    cuts = [rule.label.split(",")[0] for rule in rules if rule.kind == "cut"]
    assert cuts == ([cut] if cut else [])


def transient(epsilon):
    where = {"engine": "inline", "out": "run", "seed": 1, "replications": 16}
    options = TransientOptions(epsilon=epsilon, regenerate_at=0, length=2000, resamples=99, **where)
    return starting.run(model_spec.from_words(["birth-death"], options), options, RunObserver())


def test_a_transient_lost_in_the_noise_has_its_curve_and_no_duration():
    chart = drawn(transient(1e-9))["The transient"]
    assert [rule.kind for rule in chart.rules] == ["y", "y"]
    assert methods().endswith("duration could not be established.")


def test_a_transient_has_its_curve_and_duration():
    result = transient(0.5)
    found, chart = result.outputs["value"].transient, drawn(result)["The transient"]
    assert [rule.at for rule in chart.rules] == [found.mean - 0.5, found.mean + 0.5, found.duration]
    assert (found.curve[-1].time, found.curve[-1].mean) in chart.series[1].points
    assert f"within 0.5 of it after {found.duration:.4g} time units" in report().text
    assert re.findall(SOURCES, methods()) == ["see Glynn", "Zhang"]


def described(command="mrip run m", **given):
    options = Options(seed=3, **given).to_dict()
    result = {"replications": 64} | options | {"status": "converged", "outputs": {}}
    text, references = paragraph(result, {"command": command, "options": options})
    return " ".join([text, *references])


@pytest.mark.parametrize(
    ("given", "true", "false"),
    [
        ({"ks_alpha": 0.01, "ks_ratio": 5}, "α = 0.01 and r = 5", "half-width"),
        ({"confidence": 0.9}, "(90%)", "quantile"),
        ({"warmup": 0}, "warm-up was given in advance", "Eickhoff"),
        ({"warmup": {"a": 5}}, "For some outputs the warm-up", "The warm-up was given"),
        ({"length": 100}, "The length was fixed", "set to go on"),
        ({"precision": 0.02, "abs_precision": 0.5}, "2% of its estimate or 0.5", "fixed"),
        ({"method": "exact", "max_cycle": 10}, "Algorithm D", "within ε"),
        ({"method": "exact", "age": "m.py:age"}, "Algorithm E", "within ε"),
        (
            {"method": "exact", "cycle_moment": "2=50", "min_mean_cycle": 1, "epsilon": 0.1},
            "Algorithm F). From then on it is within ε = 0.1",
            "it is stationary",
        ),
        ({"command": "mrip analyze a.csv"}, "We analysed 64 replications", "set to go on"),
        ({"command": "mrip.analyze(data)", "replications": FEWEST_REPLICATIONS}, "Eickhoff", "few"),
        ({"command": "mrip analyze", "replications": FEWEST_REPLICATIONS - 1}, "few", "Eickhoff"),
    ],
)
def test_the_paragraph_follows_the_options(given, true, false):
    assert true in described(**given)
    assert false not in described(**given)
