"""What the checks find, as codes with fields. The views put each into words."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple


class Note(NamedTuple):
    """A code, from any layer's enum, with the facts that its sentence needs."""

    code: Enum
    facts: Mapping[str, Any] = {}


class Obstacle(Enum):
    """Why an output has no estimates, or why they cannot count as precise."""

    RISING = auto()
    FALLING = auto()
    SETTLING = auto()
    RUNNING_TOTAL = auto()
    SPREAD_GROWING = auto()
    SPREAD_SHRINKING = auto()
    PERIODIC = auto()
    PROFILE_MOVES = auto()
    REPLICATIONS_DISAGREE = auto()
    FROZEN = auto()
    DYING_OUT = auto()
    ABSORBED = auto()
    HEAVY_TAILS = auto()
    TOO_SHORT = auto()
    UNSEEN = auto()
    UNSIZED = auto()
    RARE = auto()
    THIN_TAIL = auto()
    OVERFLOW = auto()


class Caveat(Enum):
    """What a reader of an estimate should know."""

    CONSTANT = auto()
    WARMUP_TOO_SHORT = auto()
