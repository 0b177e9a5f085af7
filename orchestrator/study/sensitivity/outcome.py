"""What a sensitivity study has found, beside the outcome of the model as given."""

from collections.abc import Mapping
from dataclasses import dataclass

from mrip.orchestrator.study.outcome import StudyOutcome


@dataclass(frozen=True, kw_only=True)
class SensitivityOutcome(StudyOutcome):
    """Each output's swings and uncertainty are among its fields."""

    complete: bool
    """Whether the swings and the draws have all been made."""
    swings_done: tuple[int, int]
    """How many are done, and of how many."""
    draws_done: tuple[int, int]
    refining: bool
    """Whether some of the draws are being run again for longer."""
    unstable_share: float | None
    chances: Mapping[str, float | None] | None
