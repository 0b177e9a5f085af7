"""Outputs that have stopped moving in some replications or in all."""

import math

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.windows.table import WindowTable

# Movements cluster, which the chance of stillness ignores. So that chance must be very small.
FROZEN_CHANCE = 1e-6
# So many of the replications must have stopped for it to be the diagnosis, and no accident.
STOPPED_FRACTION = 1 / 8


def stillness(table: WindowTable, late: WindowTable) -> Note | None:
    """What is wrong, if replications stand still all through `late` where they should not."""
    moves = _moves(table)
    still = ~_moves(late).any(axis=0)
    if not still.any():
        return None
    # One has stopped if it moved in most windows, until it did so for the last time.
    active = len(moves) - moves[::-1].argmax(axis=0)
    stopped = still & (2 * moves.sum(axis=0) >= active)
    ends = late.own_means[-1, still]
    facts = {"count": int(still.sum()), "of": table.replications, "value": float(np.median(ends))}
    if still.all():
        if stopped.mean() <= 1 / 2 or np.ptp(ends):
            return None
        return Note(Obstacle.ABSORBED, facts | {"rose": bool(ends[0] > table.own_means[0].mean())})
    if stopped.mean() >= STOPPED_FRACTION and not np.ptp(ends):
        return Note(Obstacle.DYING_OUT, facts)
    # In each window, the fraction of the others that stand still there; never quite 0.
    chances = 1 - _moves(late)[:, ~still].sum(axis=1) / ((~still).sum() + 1)
    unlikely = np.log(chances).sum() < math.log(FROZEN_CHANCE / table.replications)
    return Note(Obstacle.FROZEN, facts) if unlikely else None


def stays_at(table: WindowTable, value: float) -> bool:
    """Whether every replication has this value throughout."""
    return not _moves(table).any() and bool(np.allclose(table.own_means, value))


def _moves(table: WindowTable) -> NDArray[np.bool_]:
    """Whether each replication's value changes in each window, or as it ends."""
    steps = np.diff(table.own_means, axis=0, append=table.own_means[-1:]) != 0
    return np.asarray((table.variances > 0) | steps)
