"""Every code has its sentence, and the advice fits what ended the run."""

import numpy as np
import pytest

import mrip
from mrip.algorithms.notes import Caveat, Note, Obstacle
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import KSResult
from mrip.orchestrator.study.outcome import Ending, Notice, OutputOutcome, Reason, StudyOutcome
from mrip.orchestrator.views import messages
from mrip.workers.engines.base import Shortage

FIELDS = {"unit": "time", "length": 2000, "warmup": None, "estimates": {}, "length_needed": None}
FIELDS |= {"ks": KSResult(None), "glynn_iglehart": None, "time": None}
NAMES = "value events needed estimate count share state epsilon noise advised error"
NAMES += " longest of size percent guess wanted free chance divisor low high source name input at"
FACTS = dict.fromkeys(NAMES.split(), 7) | {"share": 0, "what": "mean"}


def said(code, ending, status="not_stationary", facts=FACTS, **fields):
    output = OutputOutcome(status, ending, Note(code, facts), FIELDS | fields)
    return messages.result(StudyOutcome(Options(), None, (), 0, {"value": output}, {})).message


def test_every_code_has_a_sentence_of_its_own():
    reasons = {*Obstacle, *Reason} - {Reason.CHANGE_AHEAD}
    assert len({said(code, Ending.LENGTH) for code in reasons}) == len(reasons)
    warned = [*Caveat, *Notice, *Shortage]
    facts = FACTS | {"replications": 3, "guess": "a guess", "shortest": 1, "which": "a run"}
    facts["parameter"] = "beds"
    assert len({messages.warning(Note(code, facts)).message for code in warned}) == len(warned)


@pytest.mark.parametrize(
    ("ending", "advice"),
    [
        (Ending.MAX_LENGTH, "Try a higher --max-length."),
        (Ending.TIMEOUT, "Try a longer --timeout."),
        (Ending.MODEL_ENDED, "for ever. If each run is meant to end, give --until end."),
        (Ending.SILENT, "or use --only."),
        (Ending.END_OF_DATA, "try 4 times as long, 8,000 time units in each replication."),
    ],
)
def test_the_advice_fits_the_ending_but_no_length_is_advised_for_a_cycle(ending, advice):
    assert said(Obstacle.RISING, ending).endswith(advice)
    assert advice not in said(Obstacle.PERIODIC, ending)


def test_recorded_output_is_spoken_of_as_data():
    message = said(Reason.IMPRECISE, Ending.END_OF_DATA, "imprecise", length_needed=5000)
    assert message == (
        "stationary, but the end of the data came before the precision. "
        "Simulate about 2.5 times as long, 5,000 time units in each replication."
    )
    assert "record what each step adds" in said(Obstacle.RUNNING_TOTAL, Ending.END_OF_DATA)


def test_unequal_replications_are_described():
    result = mrip.analyze([np.full(2000, 2.0), np.full(1000, 3.0)])
    [warning] = [each.message for each in result.warnings if each.code == "unequal_lengths"]
    assert "from 1,000 (data[1]) to 2,000 observations" in warning
    assert "33.3%" in warning
