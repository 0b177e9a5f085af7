"""Every call of Ray that a run makes. Only numbers, text and bytes go in and come out."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .shell import marker_reader, shell


class Node(NamedTuple):
    host: str
    port: int
    cpus: float


class Lost(NamedTuple):
    """In place of an answer: the actor is gone."""

    cause: str


class Failed(NamedTuple):
    """In place of an answer: the actor raised an error."""

    text: str
    lacks_module: bool


class Running(NamedTuple):
    """What an actor that was asked about is in."""

    replication: int


class Driver:
    """The actors, known by their numbers, on a Ray that this process has started or joined."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        """Each actor is started with these environment `variables`."""
        import ray

        self._ray: Any = ray
        environment: Any = {"runtime_env": {"env_vars": dict(variables)}} if variables else {}
        self._shell: Any = ray.remote(max_restarts=0, **environment)(shell())
        self._reader: Any = ray.remote(max_retries=0, **environment)(marker_reader())
        self._actors: dict[int, Any] = {}
        self._calls: dict[int, deque[Any]] = {}
        self._questions: dict[Any, int] = {}
        self._bundle: Any = None
        self._cohorts: dict[str, Any] = {}

    def cpus(self) -> tuple[int, int]:
        """How many of the cluster's are free, and how many it has."""
        return (
            int(self._ray.available_resources().get("CPU", 0)),
            int(self._ray.cluster_resources().get("CPU", 0)),
        )

    def nodes(self) -> dict[str, Node]:
        """Those that are alive."""
        return {
            node["NodeID"]: Node(
                node["NodeManagerAddress"], node["NodeManagerPort"], node["Resources"].get("CPU", 0)
            )
            for node in self._ray.nodes()
            if node["Alive"]
        }

    def own_node(self) -> str:
        return str(self._ray.get_runtime_context().get_node_id())

    def put_bundle(self, bundle: tuple[Any, ...]) -> None:
        self._bundle = self._ray.put(bundle)

    def put_cohort(self, name: str, pickled: bytes, values: bytes) -> None:
        self._cohorts[name] = self._ray.put((pickled, self._ray.put(values)))

    def drop_cohort(self, name: str) -> None:
        del self._cohorts[name]

    def create(self, number: int, node: str | None) -> None:
        """An actor on that node, or else one that waits for a CPU, which an autoscaler sees."""
        options = _pinned(node) if node else {"num_cpus": 1, "scheduling_strategy": "SPREAD"}
        actor = self._actors[number] = self._shell.options(**options).remote()
        self._calls[number] = deque([actor.start.remote(self._bundle)])

    def work(self, number: int, orders: bytes, cohorts: Sequence[str]) -> None:
        references = (self._cohorts[name] for name in cohorts)
        self._calls[number].append(self._actors[number].work.remote(orders, *references))

    def ask_about(self, number: int, node: str, marker: str) -> None:
        if number not in self._questions.values():
            self._questions[self._reader.options(**_pinned(node)).remote(marker)] = number

    def kill(self, number: int) -> None:
        self._ray.kill(self._actors.pop(number))
        del self._calls[number]

    def answers(self, seconds: float) -> list[tuple[int, object]]:
        """Wait at most so long for the actors' next answers, and give each with its actor."""
        self.check()
        waiting = {calls[0]: number for number, calls in self._calls.items() if calls}
        waiting |= self._questions
        if not waiting:
            time.sleep(seconds)
            return []
        ready, rest = self._ray.wait(list(waiting), timeout=seconds)
        if ready and rest:
            ready += self._ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        answers: list[tuple[int, object]] = []
        for call in ready:
            answer = self._get(call)
            number = waiting[call]
            if self._questions.pop(call, None) is None:
                self._calls[number].popleft()
                answers.append((number, answer))
            elif isinstance(answer, int):
                answers.append((number, Running(answer)))
        return answers

    def finish(self, seconds: float, answered: Mapping[int, int]) -> str:
        """Give some actors so long to close their models, and end them all.

        Return what each of those printed after the replies that it has `answered`.
        """
        last = []
        for number, count in answered.items():
            for call in self._calls[number]:
                self._ray.cancel(call)  # one that has begun carries on
            last.append(self._actors[number].close.remote(count))
        ready = set(self._ray.wait(last, num_returns=len(last), timeout=seconds)[0] if last else ())
        printed = [self._get(call) for call in last if call in ready]
        for number in list(self._actors):
            self.kill(number)
        return "".join(text for text in printed if isinstance(text, str))

    def check(self) -> None:
        """Raise an error if Ray is known to have stopped."""

    def close(self, seconds: float) -> None:
        """End the actors, and leave the cluster."""
        self.finish(seconds, dict.fromkeys(self._actors, 0))
        self._ray.shutdown()

    def _get(self, call: Any) -> Any:
        errors = self._ray.exceptions
        try:
            return self._ray.get(call)
        except errors.RayTaskError as error:
            return Failed(str(error), isinstance(error, ModuleNotFoundError))
        except errors.RayError as error:
            # After the cause of a lack of memory comes advice on Ray's own options.
            lines = str(error).strip().splitlines()
            cause = " ".join(lines[:2]) if isinstance(error, errors.OutOfMemoryError) else lines[-1]
            return Lost(cause[:400])


def _pinned(node: str) -> dict[str, Any]:
    """Options for work on one node, whether or not it has a CPU to spare."""
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    return {"num_cpus": 0, "scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=False)}
