"""What is recorded of each node of a Ciw network."""

import math
from typing import Any

from .decorating import call_after
from .recorder import Recorder
from .utilisation import Utilisation
from .waits import Waits

# A customer who never leaves keeps this many records, for routing that looks back.
HISTORY = 1000


class NodeOutputs:
    """Records a node's waits, and those of its other outputs that the run names."""

    def __init__(self, node: Any, record: Recorder) -> None:
        self._node = node
        self._record = record
        self._named = record._log.settings.only
        self._suffix = f"_{node.id_number}" if len(node.simulation.transitive_nodes) > 1 else ""
        self._wait = f"wait{self._suffix}"
        class_names = node.simulation.network.customer_class_names
        self._class_waits = [f"{self._wait}.{name}" for name in class_names]
        self._waits = Waits(record._log, self._wait, f"reneged{self._suffix}", self._class_waits)
        self._waits.before_finish = self._serve_those_in_service
        record._waits.append(self._waits)
        call_after(node, "accept", self._accepted)
        call_after(node, "write_individual_record", self._served)
        call_after(node, "write_interruption_record", self._served)
        call_after(node, "write_reneging_record", self._waits.leave)
        call_after(node, "write_baulking_or_rejection_record", self._turned_away)
        if self._wants("throughput"):
            record.count(f"throughput{self._suffix}", 0)
        for name in filter(self._wants, ("rejected", "baulked")):
            record._log.declare_share(f"{name}{self._suffix}")
        self.utilisation = None
        if self._wants("utilisation") and self._has_servers:
            name = f"utilisation{self._suffix}"
            self.utilisation = Utilisation(record._log, name, has_rota=node.schedule is not None)

    def offered(self) -> list[str]:
        """Every output that it can give."""
        others = ["throughput", "utilisation", "rejected", "baulked", "reneged"]
        if not self._has_servers:
            others.remove("utilisation")
        return [self._wait, *self._class_waits, *(f"{name}{self._suffix}" for name in others)]

    def classes(self) -> list[str]:
        return self._class_waits if len(self._class_waits) > 1 else []

    def note_servers(self) -> None:
        """Bring the utilisation up to date. Ciw lists a server until it has finished its job."""
        assert self.utilisation is not None
        servers = self._node.servers
        self.utilisation.set(sum(server.busy for server in servers), len(servers))

    def losses(self) -> list[str]:
        """The outputs for the ways in which the network lets customers go unserved here."""
        node = self._node
        possible = {
            "rejected": min(node.node_capacity, node.simulation.network.system_capacity) < math.inf,
            "baulked": any(node.baulking_functions.values()),
            "reneged": node.reneging,
        }
        return [f"{name}{self._suffix}" for name, can in possible.items() if can]

    @property
    def _has_servers(self) -> bool:
        return bool(self._node.c < math.inf and not self._node.slotted)

    def _wants(self, name: str) -> bool:
        return f"{name}{self._suffix}" in self._named

    def _accepted(self, individual: Any) -> None:
        self._waits.ask(individual)
        if self._named:
            self._shares(rejected=False, baulked=False)

    def _served(self, individual: Any) -> None:
        history = individual.data_records
        last = history[-1]
        if _stays(last):
            return
        self._waits.serve(individual, _wait(history), f"{self._wait}.{last.customer_class}")
        del history[:-HISTORY]
        if self._wants("throughput") and last.record_type == "service":
            self._record.count(f"throughput{self._suffix}")

    def _serve_those_in_service(self) -> None:
        """A wait is recorded on leaving, but that of one who never leaves may be known too."""
        for individual in self._node.all_individuals:
            history = individual.data_records
            was_interrupted = history and _stays(history[-1])
            if individual.service_start_date is not False and not was_interrupted:
                wait = float(individual.service_start_date - individual.arrival_date)
                self._waits.serve(individual, wait, f"{self._wait}.{individual.customer_class}")

    def _turned_away(self, individual: Any) -> None:
        rejected = individual.data_records[-1].record_type == "rejection"
        self._shares(rejected=rejected, baulked=not rejected)

    def _shares(self, **happened: bool) -> None:
        for name, value in happened.items():
            if self._wants(name):
                self._record(f"{name}{self._suffix}", float(value))


def _stays(spell: Any) -> bool:
    """Whether a data record is of an interruption after which the customer is still at the node."""
    return bool(spell.record_type == "interrupted service" and math.isnan(spell.destination))


def _wait(history: list[Any]) -> float:
    """The time in the queue during the visit that the last data record ends.

    Ciw's `waiting_time` runs from arrival to the start of one spell, so it includes earlier spells.
    """
    spells = reversed(history)
    later = next(spells)
    between = 0.0
    for earlier in spells:
        if not _stays(earlier):
            break
        # A customer who is interrupted while blocked has two records of the same spell.
        between += max(float(later.service_start_date) - float(earlier.exit_date), 0.0)
        later = earlier
    return float(later.waiting_time) + between
