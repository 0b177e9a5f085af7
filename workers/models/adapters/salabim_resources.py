"""Following a salabim resource through its monitors, which are tallied even when they are off."""

from typing import Any

from .decorating import call_after
from .recorder import Recorder
from .resources import ResourceOutputs, not_a_resource


class ResourceFollower:
    """Works out from each tally who has joined or left the requesters, and why."""

    def __init__(self, record: Recorder, name: str, resource: Any) -> None:
        if getattr(resource, "_anonymous", True):
            raise not_a_resource(resource)
        self._outputs = ResourceOutputs(record, name, resource.env)
        self._resource = resource
        self._requesters = resource.requesters()
        self._waiting: dict[Any, None] = {}
        self._claimed = resource._claimed_quantity
        self._just_claimed = False
        """A request that is honoured leaves the queue straight after its claim."""
        call_after(resource.claimed_quantity, "tally", self._note_claim)
        call_after(resource.capacity, "tally", self._note_servers)
        call_after(self._requesters.length, "tally", self._note_queue)
        self._note_queue()
        self._note_servers()

    def _note_claim(self, _tallied: object) -> None:
        self._just_claimed = self._resource._claimed_quantity > self._claimed
        self._claimed = self._resource._claimed_quantity
        self._note_servers()

    def _note_servers(self, _tallied: object = None) -> None:
        self._outputs.utilisation.set(self._claimed, self._resource._capacity)

    def _note_queue(self, _tallied: object = None) -> None:
        length = len(self._requesters)
        member = self._requesters._tail
        while len(self._waiting) < length:
            member = member.predecessor
            if member.component not in self._waiting:
                self._waiting[member.component] = None
                self._outputs.waits.ask(member.component, member.component)
        if len(self._waiting) > length:
            self._leave(next(c for c in self._waiting if self._requesters not in c._qmembers))
        self._outputs.set_queue(length)

    def _leave(self, component: Any) -> None:
        del self._waiting[component]
        waits = self._outputs.waits
        if self._just_claimed:
            waits.serve(component)
        elif _takes_another(component):
            waits.leave(component, reneged=False)
        else:
            waits.withdraw(component, component)
        self._just_claimed = False


def _takes_another(component: Any) -> bool:
    """Whether a component that asked for one of several resources has one, or is about to."""
    if not component.oneof_request:
        return False
    return any(
        resource in component._claims or quantity <= resource.available_quantity()
        for resource, quantity in component._requests.items()
    )
