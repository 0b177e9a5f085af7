"""The utilisation of a group of servers, whose number may change."""

import math

from mrip.workers.models.yields import Hold, Observation

from .log import RecordLog


class Utilisation:
    """Busy time over time on duty, as a ratio of totals.

    The share that is busy counts in proportion to the number on duty. Where the run cuts the output
    by the clock, or the servers are known to have a rota, that number is a weight. Otherwise it
    stretches the time for which the share is held, so that the utilisation of a fixed number of
    servers is an ordinary level, which every method takes.
    """

    def __init__(self, log: RecordLog, name: str, *, has_rota: bool = False) -> None:
        self._log = log
        self._name = name
        self._weighted = has_rota or log.settings.cuts_by_clock(name)
        self._busy = 0.0
        self._on_duty = 0.0
        self._first_on_duty = 0.0
        self._since = log.clock()
        log.declare_share(name)
        log.before_batch.append(self._catch_up)

    def set(self, busy: float, capacity: float) -> None:
        """Take the numbers from now on. A server is on duty until it has finished its job."""
        on_duty = max(busy, capacity)
        if busy != self._busy or on_duty != self._on_duty:
            self._catch_up()
            self._busy = busy
            self._on_duty = on_duty

    def _catch_up(self) -> None:
        log = self._log
        since = self._since
        now = self._since = log.clock()
        if not (self._on_duty and since < now < math.inf):
            return
        share = self._busy / self._on_duty
        servers = self._on_duty if self._on_duty < math.inf else 1.0
        if self._weighted:
            for start, stop in log.settings.pieces(self._name, since, now):
                observation = Observation(share, None, servers * (stop - start))
                log.add(self._name, observation, (start + stop) / 2)
        else:
            self._first_on_duty = self._first_on_duty or servers
            log.add(self._name, Hold(share, (now - since) * (servers / self._first_on_duty)), now)
