"""From a table of windows and its cut to estimates, or to the reason why there are none."""

from collections.abc import Sequence
from dataclasses import replace

from mrip.algorithms.estimator.assessment import Assessment, assess
from mrip.algorithms.estimator.estimands import Estimand
from mrip.algorithms.notes import Caveat, Note, Obstacle
from mrip.algorithms.windows.table import WindowTable

from .stationarity import Finding
from .stillness import stillness
from .units import Windows


def conclude(
    table: WindowTable, finding: Finding, estimands: Sequence[Estimand], confidence: float
) -> Assessment:
    """The estimates from what the finding says to keep."""
    notes = (Note(Caveat.WARMUP_TOO_SHORT),) if finding.contradicted else ()
    if finding.cut is None:
        return Assessment(notes=notes)
    kept = table.since(finding.cut)
    assessment = assess(Windows(kept, confidence, table), estimands, float(kept.edges[0]))
    return unless_still(replace(assessment, notes=(*notes, *assessment.notes)), table, kept)


def unless_still(assessment: Assessment, table: WindowTable, kept: WindowTable) -> Assessment:
    """The assessment, allowing for replications that have stopped moving."""
    still = stillness(table, kept)
    if still is None:
        return assessment
    if still.code is not Obstacle.ABSORBED:
        return Assessment(trouble=still)
    # An output that has come to rest at 0 or 1 may be a share, in a system that is saturated.
    measurements = {
        name: replace(measurement, obstacle=still) if measurement.unsized else measurement
        for name, measurement in assessment.measurements.items()
    }
    return replace(assessment, measurements=measurements)
