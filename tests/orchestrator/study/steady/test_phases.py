import pytest

from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.steady.phases import Phase, phase_of


def phase(ending=None, *facts):
    names = ("steady", "exhausted", "needs_scout")
    return phase_of(ending, **{name: name in facts for name in names})


def test_an_output_goes_from_its_warm_up_by_way_of_the_scout_to_its_end():
    assert phase(None, "needs_scout") is Phase.WARMING_UP
    assert phase(None, "steady", "needs_scout") is Phase.ESTIMATING
    assert phase(Ending.CONVERGED, "steady", "needs_scout") is Phase.AWAITING_SCOUT
    assert phase(Ending.CONVERGED, "steady") is Phase.SETTLED


@pytest.mark.parametrize("ending", [Ending.CONVERGED, Ending.NEAR_ZERO])
def test_an_output_that_stopped_by_choice_can_go_on_unless_it_has_met_a_limit(ending):
    assert not phase(ending, "steady").final
    assert phase(ending, "steady", "exhausted") is Phase.AT_LIMIT


@pytest.mark.parametrize("ending", [Ending.MAX_LENGTH, Ending.SILENT, Ending.LASTING_TROUBLE])
def test_any_other_ending_is_final_and_keeps_a_steady_state(ending):
    assert (phase(ending, "steady").steady, phase(ending, "steady").final) == (True, True)
    assert (phase(ending).steady, phase(ending).final) == (False, True)
