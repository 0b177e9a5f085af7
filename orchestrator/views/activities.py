"""What the live view says that a run is doing."""

from mrip.orchestrator.study.outcome import Outcome, SampleOutcome, StudyOutcome

from . import words

SILENT_PROGRAM = "the program has printed nothing yet; if it buffers, make it flush"
SCOUTING = "a scout is looking further ahead"
STARTING = "starting workers"
QUEUED = "waiting for a free CPU on the cluster"
RECOVERING = "replaying the replications of {count} lost worker(s)"
RESTORED = "resumed from snapshots"
REPLAYING = "replaying from the seeds to where the run had got"


def activity(outcome: Outcome) -> str:
    """The work of an inquiry that its outputs do not show."""
    if isinstance(outcome, SampleOutcome):
        return f"{outcome.made:,} of {outcome.options.count:,} draws"
    if isinstance(outcome, StudyOutcome) and outcome.scouting is not None:
        return f"{SCOUTING}, and has come {outcome.scouting:.0%} of the way"
    return ""


def slow(seconds: float) -> str:
    """A forecast for a model on which even the shortest run takes long."""
    return (
        f"At this rate the shortest run needs another {words.duration(seconds)}. To shorten it, "
        "give fewer replications and a least length that you trust, as in -p 16 --min-length 200, "
        "or use more workers"
    )
