"""The loop at the centre of a run."""

import importlib
from collections.abc import Iterable
from typing import Protocol

from mrip.workers.engines.base import Engine
from mrip.workers.messages import Command, Delivery

from .stop_request import StopRequest
from .study.outcome import Ending


class Driven(Protocol):
    """An inquiry, as the `RunRecorder` gives it: to `feed` is to `receive` and `decide`."""

    @property
    def finished(self) -> bool: ...

    def commands(self) -> Iterable[Command]: ...

    def feed(self, delivery: Delivery) -> None: ...


def coordinate(inquiry: Driven, engine: Engine, stop_request: StopRequest) -> None:
    """Advance the cohorts from checkpoint to checkpoint, until the inquiry has its answer."""
    try:
        engine.start(stop_request.requested)
        while not inquiry.finished and not stop_request.requested():
            for command in inquiry.commands():
                engine.submit(command)
            importlib.import_module("scipy.special")  # while the workers start, not while they wait
            with stop_request.interruptible():
                delivery = engine.poll()
            if delivery is not None:
                inquiry.feed(delivery)
    except KeyboardInterrupt:
        stop_request.request(Ending.STOPPED)
    finally:
        engine.stop()
