import sys

import pytest

import mrip
from tests.support import cli, cli_json, write

QUICK = {"seed": 1, "engine": "inline"}


def day(rng, staff=2, rooms=1):
    if rooms < 0:
        raise ValueError("no rooms")
    return 10 * staff + rooms + rng.random()


def test_what_a_scenario_leaves_out_stays_as_it_is():
    scenarios = [{"name": "today"}, {"name": "lean", "staff": 1}, {"rooms": 7}]
    comparison = mrip.compare(day, {"rooms": 5}, scenarios=scenarios, minimize="value", **QUICK)
    assert [(one["name"], one["params"]) for one in comparison.to_dict()["scenarios"]] == [
        ("today", {"staff": 2, "rooms": 5}),
        ("lean", {"staff": 1, "rooms": 5}),
        (None, {"staff": 2, "rooms": 7}),
    ]
    assert [int(row["value"]) for row in comparison.rows()] == [25, 15, 27]
    assert "lean is within" in comparison.message


def test_a_parameter_called_name_is_a_parameter():
    def model(rng, name):
        return len(name) + rng.random()

    comparison = mrip.compare(model, scenarios=[{"name": "a"}, {"name": "abc"}], **QUICK)
    assert [scenario.name for scenario in comparison.scenarios] == [None, None]
    assert [(row["name"], int(row["value"])) for row in comparison.rows()] == [("a", 1), ("abc", 3)]


@pytest.mark.parametrize(
    ("model", "second", "said"),
    [
        (day, {"name": " today", "staff": 1}, "2 scenarios are named 'today'"),
        (lambda rng, staff: 1, {"staff": 1}, "'today' has no value for staff"),
        ([sys.executable, "{staff}"], {"staff": 1}, "'today' has no value for staff"),
        (day, {"name": "broken", "rooms": -1}, "^with broken, "),
    ],
)
def test_an_error_names_the_scenario(model, second, said):
    with pytest.raises((mrip.UsageError, mrip.ModelError), match=said):
        mrip.compare(model, scenarios=[{"name": "today"}, second], **QUICK)


def test_the_names_in_a_file_are_resumed_and_exported():
    write("shop.py", "def day(rng, staff=2):\n    return staff + rng.random()\n")
    write("options.csv", "Name,staff\ntoday,\none more,3\n")
    mrip.compare("shop.py:day", scenarios="options.csv", **QUICK, out="run")
    resumed = cli_json("resume", "run", "--precision", "0.3%")
    assert [scenario["name"] for scenario in resumed["scenarios"]] == ["today", "one more"]
    lines = cli("export", "run", "--table", "replications").stdout.splitlines()
    assert lines[1].startswith("0,today,2,0,value,2.")
    assert len(lines) == 1 + sum(scenario["replications"] for scenario in resumed["scenarios"])
