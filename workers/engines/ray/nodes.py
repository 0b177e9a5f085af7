"""Which nodes of a cluster can be reached, and where a lost worker should go."""

import socket
import threading
import time
from collections import Counter
from collections.abc import Iterable

from .driver import Driver

# Ray can take seven minutes to notice a partition. A node is asked after this much silence from
# one of its workers, and given up after at most as much again.
PROBE_SECONDS = 10


class Nodes:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._probes: dict[str, _Probe] = {}

    def is_cut_off(self, node: str, silence: float) -> bool:
        """Tell a node that cannot be reached from one where a model merely hangs."""
        return silence >= PROBE_SECONDS and self._reachable(node) is False

    def least_busy(self, occupied: Iterable[str | None]) -> str | None:
        """The reachable node with the fewest workers for each of its CPUs, once that is known."""
        workers = Counter(occupied)
        loads = {
            name: (workers[name] + 1) / node.cpus
            for name, node in self._driver.nodes().items()
            if node.cpus
        }
        for name in sorted(loads, key=loads.__getitem__):
            reachable = self._reachable(name)
            if reachable is not False:
                return name if reachable else None
        return None

    def have_cpus(self) -> bool:
        return any(node.cpus for node in self._driver.nodes().values())

    def doubt(self, node: str) -> None:
        """Forget that a node answered: it has lost a worker since."""
        if node in self._probes and self._probes[node].reached:
            del self._probes[node]

    def _reachable(self, name: str) -> bool | None:
        if name == self._driver.own_node():
            return True
        if name not in self._probes or time.monotonic() > self._probes[name].expires:
            node = self._driver.nodes().get(name)
            if node is None:
                return False
            self._probes[name] = _Probe(node.host, node.port)
        return self._probes[name].reached


class _Probe:
    """A connection to a node's Ray port. Its kernel accepts that, however busy the node is."""

    def __init__(self, host: str, port: int) -> None:
        self.reached: bool | None = None
        self.expires = float("inf")
        threading.Thread(target=self._connect, args=(host, port), daemon=True).start()

    def _connect(self, host: str, port: int) -> None:
        try:
            socket.create_connection((host, port), PROBE_SECONDS).close()
            self.reached = True
        except OSError:
            self.reached = False
        self.expires = time.monotonic() + PROBE_SECONDS
