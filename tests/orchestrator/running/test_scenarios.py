"""Naming the scenarios, and running them: on Ray, as programs, through faults and resumed."""

import json
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mrip
from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.question import Measure, Question, measure
from mrip.orchestrator.running.scenarios import of_function
from mrip.workers.models.model import Function
from tests.support import INLINE, MRIP, cli, cli_json, until, write

QUICK = {"engine": "inline", "seed": 1}
SHOP = """
    import itertools, os, time

    def shop(rng, staff: int, flag: str = "", pause: float = 0.0):
        for block in itertools.count():
            time.sleep(pause)
            if staff == 3 and block == 3 and os.path.exists(flag):
                os.remove(flag)
                os._exit(1)
            yield {"cost": (staff - 2.51) ** 2 + rng.normal(5, 1, (512, 5))[:, staff]}
"""
ASKED = ["--vary", "staff=1..4", "--minimize", "cost", "--tolerance", "0.05", "-p", "16"]


def unused(rng, a=None, b=None, name: str = ""):
    raise AssertionError("nothing should be simulated")
    yield


def params(**options):
    return [params for params, _, _ in of_function(Function(unused), CompareOptions(**options))]


def test_every_combination_is_a_scenario_and_the_last_varies_fastest():
    assert params(vary=["a=-1..0,5", "b=(1,2),x"]) == [
        {"a": a, "b": b} for a in (-1, 0, 5) for b in ((1, 2), "x")
    ]
    assert params(vary="name=1,2") == [{"name": "1"}, {"name": "2"}]


@given(st.lists(st.integers() | st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_a_list_of_numbers_reads_back(values):
    assert params(vary="a=" + ",".join(map(repr, values))) == [{"a": each} for each in values]


@pytest.mark.parametrize(
    "content",
    [
        b"a,name\n0.5,caf\xc3\xa9\n1000,x y\n",
        b"\xef\xbb\xbfa,name\r\n0.5,caf\xc3\xa9\r\n1000,x y\r\n,\r\n",
        b"Designs,\n,\nA,Name,Remarks\n0.5,caf\xc3\xa9,\n1000,x y,one more\n",
        b"sep=;\r\na;name\r\n0,5;caf\xe9\r\n1000;x y",
        "a\tname\r\n0.5\tcafé\r\n1,000\tx y\r\n".encode("utf-16"),
        b'# designs\n"","a","name"\n"1",0.5,"caf\xc3\xa9"\n\n"2", 1000 ,"x y"\n',
    ],
)
def test_the_scenarios_file_reads_as_people_save_it(content):
    Path("designs.csv").write_bytes(content)
    assert params(scenarios="designs.csv") == [
        {"a": 0.5, "name": "café"},
        {"a": 1000, "name": "x y"},
    ]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "say what to compare"),
        ({"vary": "c=1,2"}, "no parameter 'c'"),
        ({"vary": "a=5..2"}, "is empty"),
        ({"vary": {"a": []}}, "no values"),
        ({"vary": "a=1,,2"}, "an empty value"),
        ({"vary": "a=0.1..0.5"}, "whole numbers"),
        ({"vary": ["a=1", "a=2"]}, "twice"),
        ({"vary": "a=1..1000000000000"}, "limit of 10,000"),
        ({"vary": {"a": range(10**12)}}, "limit of 10,000"),
        ({"vary": ["a=1..101", "b=1..100"]}, "10,100 combinations"),
        ({"vary": "a=1,2", "params": {"a": 1}}, "both set and varied"),
        ({"vary": "a=x,y", "minimize": "a"}, "only a number"),
        ({"vary": "a=1,2", "minimize": "a", "maximize": "value"}, "give one of"),
        ({"vary": "a=1,2", "require": "value<3"}, "MEASURE<=V"),
        ({"vary": "a=1,2", "require": "value>=0"}, "absolute tolerance"),
        ({"vary": "a=1,2", "require": "1<=value<=2"}, "MEASURE<=V"),
        ({"vary": "a=1,2", "require": "a<=2"}, "a varied parameter"),
        ({"vary": "a=1,2", "tolerance": 1, "estimate": "distribution"}, "does not apply"),
        ({"vary": "a=1,2", "tolerance": 0}, "above 0"),
        ({"vary": "a=1,2", "minimize": "value:mean-of-means"}, "runs that end"),
        ({"scenarios": [{}, {}]}, "no scenario changes"),
        ({"scenarios": "missing.csv"}, "cannot read"),
        ({"scenarios": "ragged.csv"}, "line 3"),
    ],
)
def test_bad_input_is_refused_before_anything_is_simulated(options, said):
    write("ragged.csv", "a,b\n1,2\n3,4,5\n")
    with pytest.raises(mrip.UsageError, match=said):
        mrip.compare(unused, **options, **QUICK, out="run")
    assert not Path("run").exists()


def test_an_unknown_output_is_found_from_the_first_scenario():
    started = set()

    def model(rng, a):
        started.add(a)
        while True:
            yield {"wait": rng.random(1000)}

    with pytest.raises(mrip.UsageError, match=r"no output 'wait:p95'.*outputs: wait.*q0\.9"):
        mrip.compare(model, vary="a=1..50", minimize="wait:p95", **QUICK)
    assert started == {1}


def test_a_measure_is_split_at_the_last_colon_if_an_estimate_follows():
    assert measure("desk:1:q0.9") == Measure("desk:1", "q0.9")
    assert measure("desk:1") == Measure("desk:1", "mean")
    assert measure("mean") == Measure("mean", "mean")


@pytest.mark.parametrize(
    ("tolerance", "expected"),
    [(None, 0.01), (0.1, 0.01), ({"late": 0.1}, 0.1), ({"late": 5}, 0.01), ({"late": "1%"}, 0.002)],
)
def test_a_tolerance_for_another_scale_does_not_loosen_a_requirement(tolerance, expected):
    options = CompareOptions(minimize="cost", require="late<=0.2", tolerance=tolerance)
    assert Question.of(vars(options), ()).requirements[0].tolerance == pytest.approx(expected)


def test_a_failing_scenario_is_named_and_the_others_are_kept():
    def day(rng, staff):
        return rng.exponential(1 / staff)

    with pytest.raises(mrip.ModelError, match=r"(?s)with staff=0.*ZeroDivisionError") as caught:
        mrip.compare(day, vary="staff=0..3", require="value<=0.7", out="run", **QUICK)
    kept = json.loads(Path("run/result.json").read_text())
    assert kept == caught.value.result.to_dict()
    assert [(each["status"] == "failed", each["verdict"]) for each in kept["scenarios"]] == [
        (True, "undecided"),
        (False, "infeasible"),
        (False, "feasible"),
        (False, "feasible"),
    ]


def test_a_programs_arguments_take_the_values():
    script = "BEGIN { srand({seed}); print {base} + rand() }"
    words = ["--until", "end", "--max-replications", "64", "--minimize", "value", *INLINE]
    found = cli_json("compare", "--vary", "base=3,1", *words, "--", "awk", script)
    assert (found["best"], found["scenarios"][1]["params"]) == (1, {"base": 1})
    assert (
        "have no {bass}" in cli("compare", "--vary", "bass=1", *words, "--", "awk", script).stderr
    )


def test_ray_gives_the_inline_answer_even_if_a_worker_is_killed():
    write("shop.py", SHOP)
    expected = cli_json("compare", "shop.py:shop", *ASKED, *INLINE)
    flag = write("flag", "").absolute()
    words = ["--set", f"flag={flag}", "--seed", "1", "--workers", "2"]
    assert cli_json("compare", "shop.py:shop", *ASKED, *words) == expected
    assert not flag.exists()


def test_it_can_be_watched_stopped_resumed_and_tightened():
    write("shop.py", SHOP)
    words = ["compare", "shop.py:shop", *ASKED, *INLINE]
    slowly = [*MRIP, *words, "--set", "pause=0.002", "--out", "run"]
    with subprocess.Popen(slowly, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        until(Path("run/result.json").exists)
        Path("run/stop").touch()
    assert process.returncode == 130
    assert cli_json("watch", "run", code=130)["best"] is None
    assert cli_json("resume", "run") == cli_json(*words)
    tight = cli_json("resume", "run", "--tolerance", "0.004")
    assert tight == cli_json(*words, "--tolerance", "0.004")
    assert "best: staff=3" in cli("runs").stdout


def test_a_comparison_from_python_resumes_if_its_values_have_a_text():
    write("shop.py", SHOP)
    options = {"minimize": "cost", "replications": 16, **QUICK}
    found = mrip.compare("shop.py:shop", vary={"staff": [1, 2]}, out="typed", **options)
    assert cli_json("resume", "typed", "--workers", "1") == found.to_dict()
    mrip.compare("shop.py:shop", scenarios=[{"staff": 1}], out="listed", **options)
    assert "scenarios=({'staff': 1},)" in cli("resume", "listed").stderr


def test_a_column_has_one_decimal_mark_and_a_colour_is_no_comment():
    write("designs.csv", "name\ta\n#ff0000\t1,250\nred\t0,125\n")
    assert params(scenarios="designs.csv") == [
        {"name": "#ff0000", "a": 1.25},
        {"name": "red", "a": 0.125},
    ]


def test_a_service_level_near_one_is_judged_as_finely_as_its_complement():
    options = CompareOptions(require=["served>=0.99", "late<=0.01"])
    tolerances = [each.tolerance for each in Question.of(vars(options), ()).requirements]
    assert tolerances == pytest.approx([0.0005] * 2)
