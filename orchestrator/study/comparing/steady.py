"""The pacer of a scenario in search of its steady state."""

import math
from collections.abc import Iterable

import numpy as np

from mrip.algorithms.estimator.estimands import estimand
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.selection.provisional import provisional
from mrip.algorithms.selection.screening import moves_later
from mrip.orchestrator.options.comparing import ScenarioOptions
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.steady.output import Output
from mrip.orchestrator.study.steady.phases import Phase
from mrip.orchestrator.study.steady.requests import FIRST_CHECKPOINT
from mrip.orchestrator.study.steady.scouting import AHEAD, REACH
from mrip.orchestrator.study.steady.stopping import LIMIT
from mrip.orchestrator.study.steady.study import SteadyStudy
from mrip.workers.models.model import Model

from .pacer import Pacer, edge_above, step_after

# On its way to a length, a study grows by at most this factor at once.
LONGEST_STRIDE = 8
# While nothing shows how far that length is, it grows by this factor.
BLIND_STRIDE = 4
# A choice favours the design whose rare failure has not come yet. So the replications of the chosen
# one take at least this many steps in all, which show a failure of 1 in 50,000 nine times in ten.
LEAST_TO_CHOOSE = 2**17


class SteadyPacer(Pacer):
    """The first look is at `look` records of each measured output, and at checkpoint `least`."""

    study: SteadyStudy

    def __init__(
        self, model: Model, options: ScenarioOptions, name: str, look: int, least: int
    ) -> None:
        self.study = SteadyStudy(model, options, name)
        self._measured = self.study.options.sources(one.output for one in options.measures)
        self._look = look
        self._least = least
        self._checking = False
        """Whether it is on its way to being `checked`."""
        self._go_to(FIRST_CHECKPOINT)

    def start_scout(self) -> None:
        """Set the scout going beside the first look, as far as any verdict will need it."""
        self.study.start_scout(min(REACH, AHEAD * self._look))

    @property
    def checked(self) -> bool:
        return all(output.phase.steady and not output.needs_scout for output in self._outputs)

    @property
    def done(self) -> bool:
        ended = all(output.ending and not output.needs_scout for output in self._outputs)
        return ended and self.study.derived_settled

    @property
    def blocked(self) -> bool:
        return any(output.phase is Phase.UNSTEADY for output in self._outputs)

    @property
    def halted(self) -> bool:
        return self.study.halted

    @property
    def may_yet_fail(self) -> bool:
        steps = self.study.checkpoint * self.study.options.replications
        has_no_length = all(output.rule.scouts for output in self._outputs)
        return has_no_length and steps < LEAST_TO_CHOOSE and self.can_advance()

    def has_waited(self, output: str) -> bool:
        return self.study.outputs[output].phase.final

    def can_advance(self, outputs: Iterable[str] = ()) -> bool:
        named = [self.study.outputs[name] for name in self.study.options.sources(outputs)]
        going = any(not output.phase.final for output in named or self._outputs)
        return not self.blocked and (going or any(map(_bound_shrinks, named)))

    def advance(self, *, check: bool = False) -> None:
        self._checking = check
        if check:
            self.study.start_scout()
        was_checked = self.checked
        self._go_on()
        # If a scout that was already far enough has just completed the checks, that was the step.
        if not self.busy and was_checked == self.checked:
            self._go_to(step_after(self.study.checkpoint))

    def screen(self, measure: Measure, sign: int) -> None:
        study = self.study
        with np.errstate(all="ignore"):
            scouts = study.scouted(self._screening_targets(measure.output))
            self.busy = study.awaiting_scout
            output = study.outputs[measure.output]
            scout = scouts.get(measure.output)
            move = moves_later(output.kept, scout, estimand(measure.estimate)) if scout else 0
            if scout and move not in (0, sign):
                self._least = math.ceil(study.checkpoint * scout.length / output.length)
                self._go_on()
                return
            # Since it is dropped in any case, so short a scout may call it unstable.
            for name, scout in scouts.items():
                if scout and not study.outputs[name].assessment.passed:
                    study.outputs[name].screen_ahead(scout)

    def conclude(self) -> None:
        self.study.conclude()

    def measurement(self, measure: Measure) -> Measurement | None:
        """The established measurement, or else a provisional one from the later half."""
        established = super().measurement(measure)
        output = self.study.outputs[measure.output]
        if established or output.evidence is None or output.short_of_change:
            return established
        with np.errstate(all="ignore"):
            confidence = self.study.options.confidence
            return provisional(output.table, estimand(measure.estimate), confidence)

    @property
    def _outputs(self) -> Iterable[Output]:
        return self.study.outputs.values()

    def _go_on(self) -> None:
        study = self.study
        self.busy = True
        awaits_an_output = study.awaits_an_output()
        study.follow_troubles()
        steady = all(output.phase.steady for output in self._outputs)
        if self._checking and steady and not awaits_an_output and self._look_progress() >= 1:
            study.check_ahead()
        if study.awaiting_scout:
            return

        progress = 0.0 if awaits_an_output else self._look_progress()
        if progress >= 1 or not (awaits_an_output or self.can_advance()):
            self.busy = False
            self._checking = False
        elif progress and all(output.collector for output in self._outputs):
            farthest = max(self._look, LONGEST_STRIDE * study.checkpoint)
            self._go_to(min(study.checkpoint / progress, farthest))
        else:
            self._go_to(BLIND_STRIDE * study.checkpoint)

    def _go_to(self, target: float) -> None:
        """Advance the study, but no further than the nearest limit that it has yet to meet."""
        checkpoint = self.study.checkpoint
        used = max((output.used for output in self._outputs if not output.phase.final), default=0.0)
        if used:
            target = min(target, checkpoint / used)
        self.study.advance(edge_above(max(target, checkpoint + 1)))
        self.busy = True

    def _screening_targets(self, measured: str) -> dict[str, int]:
        """How far to look ahead at the measured and unsteady outputs, if that is much further."""
        checkpoint = self.study.checkpoint
        targets = {}
        for name, output in self.study.outputs.items():
            passed = output.assessment.passed
            unchecked = output.evidence and output.rule.scouts and not output.scouting.checked
            if unchecked and (name == measured or not passed):
                target = output.scouting.screening_target(
                    output.table, checkpoint, output.reach, steady=passed
                )
                if self.study.within_limits(name, target) >= 2 * checkpoint:
                    targets[name] = target
        return targets

    def _look_progress(self) -> float:
        """The fraction that it has of the data that it needs before it is judged."""
        options = self.study.options
        fractions = [self.study.checkpoint / self._least]
        for name, output in self.study.outputs.items():
            wanted = self._checking or name in self._measured or output.rule.length
            if output.phase.final or not wanted:
                continue
            if output.rule.length:
                fractions.append(output.used)
            elif self._checking or output.rule.has_minimum or output.short_of_change:
                fractions.append(output.least_progress)
            else:
                fractions.append(output.records / self._look)
            # A provisional look is at the later half, which must be past a given warm-up.
            warmup = options.value("warmup", name)
            if warmup:
                fractions.append(output.length / (2 * warmup))
            if options.warmup_time:
                fractions.append((output.time or 0.0) / (2 * options.warmup_time))
        return min(fractions)


def _bound_shrinks(output: Output) -> bool:
    """A run gives up on an event that it never sees, but a decision may need only a bound on it."""
    unseen = any(one.events == 0 for one in output.assessment.measurements.values())
    return unseen and output.ending is Ending.DEFAULT_LIMIT and output.checkpoint < LIMIT
