"""The checkpoints of a run in search of a steady state, and how far ahead to ask for them.

How far ahead the requests go depends on the precision. What they tell the coordinator does not.
"""

import math
from collections.abc import Collection

from mrip.algorithms.windows.grid import edge_at, edge_index
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.steady.output import Output
from mrip.orchestrator.study.steady.requests import FIRST_CHECKPOINT
from mrip.orchestrator.study.steady.stopping import LEAST_EACH, LIMIT
from mrip.orchestrator.study.steady.study import SteadyStudy

# The workers have the next request in hand while the coordinator thinks about the last. While the
# end is far off they have more, so that none waits for a slower one.
REQUESTS_AHEAD = 2
# The length that a precision needs is estimated to within a fifth or so. Half of it is a safe bet.
CAUTION = 2
# A round costs the coordinator time for each replication, so beyond this many it skips short ones.
MANY_REPLICATIONS = 512
# Up to here a run with a limit meets every edge of a window.
SHORT_RUN = 128


def keep_busy(study: SteadyStudy) -> None:
    """Make the requests that are due."""
    options = study.options
    outputs = study.outputs
    requests = study.requests
    fewest = REQUESTS_AHEAD if study.checkpoint else 1
    # An output that is still awaited may bring a checkpoint of its own.
    lead = requests.farthest(outputs) if options.named_outputs <= outputs.keys() else 0
    horizon = int(max(map(_horizon, outputs.values()), default=0))
    previous = requests.pending[-1] if requests.pending else requests.last
    target = checkpoint_after(previous.target, options, outputs.values())
    while len(requests.pending) < fewest or target <= min(horizon, lead):
        study.advance(target, horizon=horizon)
        target = checkpoint_after(target, options, outputs.values())


def ask_questions(study: SteadyStudy) -> None:
    """Put the methods' questions to the workers: first where they stand, and then further on."""
    if study.requests.pending:
        return
    target = study.checkpoint
    if any(plan.questions is not None for plan in study.requests.last.plans.values()):
        target = checkpoint_after(target, study.options, study.outputs.values())
    study.advance(target, asking=True)


def checkpoint_after(checkpoint: int, options: Options, outputs: Collection[Output]) -> int:
    """The next checkpoint. They double while no run could stop, and meet each limit."""
    if not checkpoint:
        return FIRST_CHECKPOINT
    following = edge_at(edge_index(checkpoint) + 1)
    # Where a limit may be met at any checkpoint, a long step would go far beyond it.
    near_limit = any(output.rule.may_end_after(checkpoint) for output in outputs)
    has_minimum = any(output.rule.has_minimum for output in outputs)
    if not has_minimum and not (near_limit and checkpoint < SHORT_RUN):
        stride = 0 if near_limit else max(options.replications - MANY_REPLICATIONS, 0) // 4
        following = edge_at(edge_index(checkpoint + stride) + 1)
        if checkpoint < LEAST_EACH:
            following = min(max(32, 1 << (checkpoint + stride).bit_length()), LEAST_EACH)
    limits = [output.rule.limit for output in outputs if output.rule.limit and not output.held]
    return min([following, *(math.ceil(limit) for limit in limits if limit > checkpoint)])


def _horizon(output: Output) -> float:
    """A checkpoint that the output will very likely need."""
    if output.ending or not output.length:
        return 0.0
    used = output.used or output.checkpoint / LIMIT
    if output.rule.length:
        return output.checkpoint / used
    progress = output.least_progress
    precise = output.rule.precision.progress(output.assessment, chosen=True)
    if precise:
        progress = min(progress, CAUTION * precise)
    return output.checkpoint / max(progress, used)
