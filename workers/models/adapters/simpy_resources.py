"""Following a SimPy resource from within it."""

from typing import Any

from .recorder import Recorder
from .resources import ResourceOutputs, not_a_resource


def follow_resource(record: Recorder, name: str, resource: Any) -> None:
    if not hasattr(resource, "users"):
        raise not_a_resource(resource)
    outputs = ResourceOutputs(record, name, resource._env)
    waits = outputs.waits
    trigger = resource._trigger_put
    queue_class: Any = type(resource.put_queue)
    resource_class: Any = type(resource)

    def note_levels() -> None:
        outputs.set_queue(len(queue))
        outputs.utilisation.set(len(resource.users), resource._capacity)

    class Queue(queue_class):  # type: ignore[misc]
        def append(self, request: Any) -> None:
            queue_class.append(self, request)
            waits.ask(request, request.proc)

        def pop(self, index: int = -1) -> Any:
            request = queue_class.pop(self, index)
            waits.serve(request)
            return request

        def remove(self, request: Any) -> None:
            queue_class.remove(self, request)
            if request.proc and _grants_another(request.proc.target, resource):
                waits.leave(request, reneged=False)
            else:
                waits.withdraw(request, request.proc or request)
            note_levels()

    def trigger_and_note(event: Any) -> None:
        """SimPy calls this after each request and each release."""
        trigger(event)
        note_levels()

    def set_and_note(self: object, attribute: str, value: object) -> None:
        """Models change a capacity by setting it, since SimPy has no call for that."""
        resource_class.__setattr__(self, attribute, value)
        if attribute == "_capacity":
            note_levels()

    queue: Any = Queue()
    queue.__dict__.update(getattr(resource.put_queue, "__dict__", {}))
    queue.extend(resource.put_queue)
    for request in queue:
        waits.ask(request, request.proc)
    resource.put_queue = resource.queue = queue
    resource._trigger_put = trigger_and_note
    members = {"__setattr__": set_and_note}
    resource.__class__ = type(resource_class.__name__, (resource_class,), members)
    note_levels()


def _grants_another(event: Any, resource: Any) -> bool:
    """Whether what a process last waited for has just given it some other resource."""
    if hasattr(event, "_events"):
        return any(_grants_another(part, resource) for part in event._events)
    just_granted = getattr(event, "usage_since", None) == resource._env.now
    return bool(just_granted and event.resource is not resource)
