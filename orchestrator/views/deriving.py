"""A function of the estimates in a finished result, from what its traces keep of them."""

from collections.abc import Callable, Iterator, Mapping

from mrip.algorithms.estimator.functions import Groups, function_of
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.results import Estimate
from mrip.orchestrator.options.question import Measure, measure
from mrip.orchestrator.result import Document, Result
from mrip.workers.errors import UsageError

FEWEST_REPLICATIONS = 8


class _Values(Mapping[str, float]):
    """The value of any measure, as a user's function reads it. It notes those that are read."""

    def __init__(self, result: Result, traces: Document) -> None:
        self.read: dict[str, Measurement] = {}
        self.moved: Mapping[str, float] = {}
        """Values that are given in place of the estimates."""
        self._result = result
        self._traces = traces

    def __getitem__(self, name: str) -> float:
        if name not in self.read:
            self.read[name] = self._measurement(name)
        return self.moved.get(name, self.read[name].estimate.value)

    def __contains__(self, name: object) -> bool:
        return name in self._result.outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self._result.outputs)

    def __len__(self) -> int:
        return len(self._result.outputs)

    def _measurement(self, name: str) -> Measurement:
        wanted = Measure(name) if name in self else measure(name)
        output = self._result._output(wanted.output)
        key = "groups" if wanted.estimate == "mean" else f"groups of {wanted.estimate}"
        saved = self._traces.get(wanted.output, {}).get(key)
        if output.expression:
            raise UsageError(f"{name} is derived itself. Use the measures in {output.expression}.")
        if not saved and wanted.estimate != "mean":
            raise UsageError(f"the run kept no {name}. Run it with --estimate {wanted.estimate}.")
        if not saved or output.warmup is None:
            raise UsageError(f"output {name!r} has no mean to use: {output.message}.")
        shown = output.estimates.get(wanted.estimate)
        return Groups(**saved).measurement(self._result.confidence, shown)


def derive(
    result: Result, traces: Document, function: Callable[[Mapping[str, float]], float]
) -> Estimate:
    if result.replications < FEWEST_REPLICATIONS:
        raise UsageError(f"derive compares replications, and needs {FEWEST_REPLICATIONS} or more.")
    values = _Values(result, traces)

    def at(moved: Mapping[str, float]) -> float:
        values.moved = moved
        return float(function(values))

    try:
        at({})
        measurement = function_of(at, dict(values.read), result.confidence)
    except UsageError:
        raise
    except (ArithmeticError, ValueError, TypeError) as error:
        raise UsageError(f"the function has no value at these means: {error}.") from error
    if measurement is None:
        raise UsageError("the function has no value at these means: it gives no finite number.")
    return measurement.estimate
