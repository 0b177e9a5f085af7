"""The outputs of a SimPy or salabim resource."""

from typing import Any

from mrip.workers.errors import UsageError

from .recorder import Recorder
from .utilisation import Utilisation
from .waits import Waits


def not_a_resource(resource: object) -> UsageError:
    return UsageError(
        f"record.resource takes a Resource that is requested and released, not this "
        f"{type(resource).__name__}. For the level of a store or a container, use record.watch."
    )


class ResourceOutputs:
    """A resource's waits, queue and utilisation, which its library's adapter keeps up to date."""

    def __init__(self, record: Recorder, name: str, env: Any) -> None:
        self._log = record._log
        self.waits = Waits(self._log, f"{name}.wait", f"{name}.reneged")
        self.utilisation = Utilisation(self._log, f"{name}.utilisation")
        self._queue = f"{name}.queue"
        self._length: int | None = None
        record._waits.append(self.waits)
        record._environments.append(env)

    def set_queue(self, length: int) -> None:
        if length != self._length:
            self._length = length
            self._log.set_level(self._queue, length, self._log.clock())
