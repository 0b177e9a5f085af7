"""The text of a varied parameter reaches the model as the value that was meant."""

import pytest

import mrip
from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.running.scenarios import of_program
from mrip.workers.models.programs.program import Program
from tests.support import write


@pytest.mark.parametrize("given", [{"vary": {"triage": "false,true"}}, {"scenarios": "cases.csv"}])
def test_a_flag_without_an_annotation_is_varied(given):
    seen = set()

    def day(rng, triage=False):
        seen.add(triage)
        return rng.normal(10, 1)

    write("cases.csv", "triage\nfalse\ntrue\n")
    mrip.compare(day, **given, seed=1, engine="inline")
    assert seen == {False, True}


def test_a_value_that_looks_like_a_place_stays_text_in_a_programs_command():
    program = Program(("sh", "-c", 'echo "$@" > given; echo 1', "sh", "{tag}", "{replication}"))
    options = CompareOptions.of({"vary": {"tag": "{seed},b"}})
    (_, model, _), _ = of_program(program, options)
    list(model.start(None, 1, 3))
    with open("given") as given:
        assert given.read() == "{seed} 3\n"
