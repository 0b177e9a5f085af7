"""Joining a Ray cluster that someone else started. Every wait is bounded."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Mapping

from mrip.workers.errors import EngineError

from .driver import Driver

REACH_SECONDS = 5
NODE_SECONDS = 3
JOIN_SECONDS = 45
# Ray takes a moment to hand back the CPUs of a run that has just ended.
SETTLE_SECONDS = 2

_REMEDIES = {
    "token": "Set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's token. For a cluster "
    "without authentication, set RAY_AUTH_MODE=disabled.",
    "version mismatch": "Use the same Ray and the same Python as the cluster, to the patch.",
    "could not find any running": "Start one with `ray start`, or leave out --address.",
    "no node info": "Run mrip on a machine that has joined the cluster, or submit it as a Ray job.",
}


def in_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def joined(address: str, variables: Mapping[str, str], seconds: float) -> Driver:
    """Join within so many seconds. Each actor is started with the `variables`."""
    named = os.environ.get("RAY_ADDRESS", address) if address == "auto" else address
    if "://" in named:
        raise EngineError(
            f"RAY_ADDRESS is {named}, which mrip cannot join. On a node of the cluster, unset it "
            "or give --address HOST:PORT. From elsewhere, use `ray job submit -- mrip run ...`."
        )
    if named != "auto":
        _reach(named)
    import ray

    _require_a_node()
    errors: list[Exception] = []

    def join() -> None:
        try:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:
            errors.append(error)

    # Ray retries for minutes, and cannot be interrupted while it does.
    thread = threading.Thread(target=join, daemon=True)
    thread.start()
    if not _wait(lambda: not thread.is_alive(), seconds):
        raise EngineError(
            f"the Ray cluster at {named} did not answer within {seconds} s. Check that it is "
            "running, that this is the port of its head (usually 6379, not the dashboard's), and "
            "that this machine has joined it."
        )
    if errors:
        cause = f"{errors[0]} {errors[0].__cause__ or ''}".strip()
        remedy = next((text for sign, text in _REMEDIES.items() if sign in cause.lower()), "")
        raise EngineError(f"could not join the Ray cluster at {named}. {remedy}\n\n{cause}")
    return Driver(variables)


def free_cpus(driver: Driver, wanted: int) -> int:
    total = driver.cpus()[1]
    _wait(lambda: driver.cpus()[0] >= min(wanted, total), SETTLE_SECONDS)
    return driver.cpus()[0]


def _reach(address: str) -> None:
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), REACH_SECONDS).close()
    except (OSError, ValueError) as error:
        raise EngineError(
            f"cannot reach a Ray cluster at {address}: {error}. Check the address and port that "
            "`ray start --head` printed, and any firewall."
        ) from None


def _require_a_node() -> None:
    """Ray would look for one for a minute, and then not say what it was looking for."""
    from ray._private.services import find_node_ids

    if not _wait(find_node_ids, NODE_SECONDS):
        raise EngineError(
            "no Ray node is running on this machine. Join the cluster with `ray start --address "
            "HOST:PORT --num-cpus 0`, or submit the run with `ray job submit -- mrip run ...`. "
            "Without --address, mrip uses this machine alone."
        )


def _wait(ready: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not ready():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
