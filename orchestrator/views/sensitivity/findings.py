"""The public result of a sensitivity study."""

from dataclasses import replace

from mrip.orchestrator.result import Result
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.sensitivity.outcome import SensitivityOutcome
from mrip.orchestrator.views import activities, messages

from . import real_system


def result(outcome: SensitivityOutcome) -> Result:
    given = messages.result(outcome)
    if outcome.complete:
        share = outcome.unstable_share
        lost = f" But {real_system.lost_draws(share, given.method)}." if share else ""
        return replace(
            given,
            message=given.message + lost,
            draws=outcome.draws_done[1] or None,
            unstable_share=share,
            chances=outcome.chances,
        )
    if outcome.interruption is None:
        return replace(given, message=f"{given.message} So the inputs were not varied.")
    if given.status != "converged":
        return given
    assert outcome.interruption is Ending.TIMEOUT
    return replace(
        given,
        status="imprecise",
        message="the model as given has its estimates, but --timeout came after "
        f"{activities.activity(outcome)}. Try a longer --timeout.",
    )
