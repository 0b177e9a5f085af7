"""What the live view says that a run is doing."""

from collections.abc import Sequence

from mrip.orchestrator.study.outcome import Outcome, SampleOutcome
from mrip.orchestrator.study.sensitivity.outcome import SensitivityOutcome

from . import words

SILENT_PROGRAM = "the program has printed nothing yet; if it buffers, make it flush"
STARTING = "starting workers"
QUEUED = "waiting for a free CPU on the cluster"
RECOVERING = "replaying the replications of {count} lost worker(s)"
RESTORED = "resumed from snapshots"
REPLAYING = "replaying from the seeds to where the run had got"


def activity(outcome: Outcome) -> str:
    """The work of an inquiry that its outputs do not show."""
    if isinstance(outcome, SampleOutcome):
        return f"{outcome.made:,} of {outcome.options.count:,} draws"
    if isinstance(outcome, SensitivityOutcome):
        return _of_sensitivity(outcome)
    return ""


def _of_sensitivity(outcome: SensitivityOutcome) -> str:
    swings, every_swing = outcome.swings_done
    draws, every_draw = outcome.draws_done
    if swings < every_swing or not every_draw:
        return f"{swings:,} of {every_swing:,} swings"
    again = ", some of which are being run for longer" if outcome.refining else ""
    return f"{draws:,} of {every_draw:,} draws{again}"


def scouting(scouts: Sequence[float]) -> str:
    """How far the scouts have come, given the fraction of its way that each has."""
    if not scouts:
        return ""
    way = f"has come {min(scouts):.0%} of the way"
    if len(scouts) == 1:
        return f"a scout is looking further ahead, and {way}"
    return f"{len(scouts):,} scouts are looking further ahead, and the last {way}"


def slow(seconds: float) -> str:
    """A forecast for a model on which even the shortest run takes long."""
    return (
        f"At this rate the shortest run needs another {words.duration(seconds)}. To shorten it, "
        "give fewer replications and a least length that you trust, as in -p 16 --min-length 200, "
        "or use more workers"
    )
