"""Starting a Ray that is private to one run, and talks to nothing beyond this machine."""

import contextlib
import logging
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from mrip.workers.errors import EngineError
from mrip.workers.system import allow_open_files

from .driver import Driver

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the working directory and start each worker through uv.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_PRIVATE = QUIET | {
    # Despite its name, this is what keeps every port on loopback, on Linux too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
}
# The raylet insists on two agents, which take half of Ray's time to start. One serves a dashboard,
# and the other installs runtime environments. With no work for them, idlers take their places.
_IDLER = subprocess.list2cmdline(
    [sys.executable, "-I", "-S", str(Path(__file__).with_name("idler.py"))]
)
_NO_DASHBOARD_AGENT = [
    f"--dashboard_agent_command={_IDLER}",
    "--dashboard_agent_listen_port=-1",
    "--metrics-agent-port=-1",
    "--metrics_export_port=-1",
]
_NO_ENVIRONMENT_AGENT = [f"--runtime_env_agent_command={_IDLER}", "--runtime_env_agent_port=-1"]
# Nobody reads the metrics of a private Ray, and it has no other node to keep informed. Doing so
# would take a few percent of a laptop from the model. As variables, a version of Ray passes over
# those that it does not know.
_IDLE = {
    "enable_metrics_collection": 0,
    "enable_timeline": 0,
    "event_stats": 0,
    "task_events_report_interval_ms": 0,
    "raylet_report_resources_period_milliseconds": 1000,
    "raylet_check_gc_period_milliseconds": 1000,
    "object_manager_timer_freq_ms": 1000,
    "io_context_event_loop_lag_collection_interval_ms": -1,
    "io_context_monitor_probe_interval_ms": 60_000,
    "gcs_pull_resource_loads_period_milliseconds": 60_000,
    "report_worker_backlog_interval_ms": 60_000,
    "ray_events_report_interval_ms": 60_000,
    "kill_idle_workers_interval_ms": 60_000,
    "local_fs_monitor_interval_ms": 60_000,
}
# Only summaries pass through the object store, and Ray would otherwise take 30% of the memory.
OBJECT_STORE_BYTES = 512 * 2**20
# Ray's socket paths add about 68 bytes to its folder's, and the limit is 107.
LONGEST_TEMP_ROOT = 22
# The files of a CPU quota and its period, in the second and the first version of cgroups.
_QUOTAS = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])
# Ray has a socket for each pair of its processes, and macOS allows 256 open files by default.
OPEN_FILES = 8192


def usable_cpus() -> int:
    """The CPUs that this process may use. Ray's own count ignores the affinity."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for names in _QUOTAS:
        with contextlib.suppress(OSError, ValueError):
            words = b" ".join(Path("/sys/fs/cgroup", name).read_bytes() for name in names).split()
            quota, period = map(int, words)
            count = min(count or 1, -(-quota // period)) if quota > 0 else count
    return count or 1


def variables() -> dict[str, str]:
    """The environment of a private Ray. With no token, Ray writes one in the home folder."""
    idle = {f"RAY_{name}": str(value) for name, value in _IDLE.items()}
    return _PRIVATE | idle | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


def scratch_folder() -> str:
    """A name for Ray's own files. Windows has no sockets among them."""
    root = tempfile.gettempdir()
    root = root if len(root) <= LONGEST_TEMP_ROOT or sys.platform == "win32" else "/tmp"
    return os.path.join(root, f"mrip{secrets.token_hex(4)}")


class PrivateDriver(Driver):
    """A driver that starts its own Ray, in a process that has the `variables`."""

    def __init__(self, cpus: int, folder: str) -> None:
        try:
            os.mkdir(folder, 0o700)
            allow_open_files(OPEN_FILES)
            import ray

            with _contained() as self._processes:
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    num_gpus=0,
                    object_store_memory=OBJECT_STORE_BYTES,
                    include_dashboard=False,
                    log_to_driver=False,
                    logging_level=logging.ERROR,
                    _temp_dir=folder,
                )
        except Exception as error:
            advice = "`--engine inline` runs without it"
            raise EngineError(f"Ray did not start ({advice}): {error}") from error
        super().__init__({})

    def check(self) -> None:
        """Ray itself would take up to a minute to notice."""
        for name, process in self._processes.items():
            if process.poll() is not None:
                raise RuntimeError(f"Its {name} ended with code {process.returncode}.")

    def close(self, seconds: float) -> None:
        """Ray's processes are then killed, which is quicker than its own way of stopping."""
        self.finish(seconds, dict.fromkeys(self._actors, 0))


@contextlib.contextmanager
def _contained() -> Iterator[dict[str, subprocess.Popen[Any]]]:
    """The processes that Ray starts. Its version is bounded, since these patches need that."""
    from ray._private import services, utils
    from ray._private.node import Node

    started: dict[str, subprocess.Popen[Any]] = {}

    def launch(command: list[str], **keywords: Any) -> subprocess.Popen[Any]:
        if services.RAYLET_EXECUTABLE in command:
            hooked = "RAY_RUNTIME_ENV_HOOK" in os.environ  # it gives every job an environment
            command = command + _NO_DASHBOARD_AGENT + ([] if hooked else _NO_ENVIRONMENT_AGENT)
        started[Path(command[0]).stem] = process = subprocess.Popen(command, **keywords)
        return process

    with (
        mock.patch.object(services, "ConsolePopen", launch),
        # This would import all that a dashboard needs, to see whether the agent can serve one.
        mock.patch.object(utils, "get_dashboard_dependency_error"),
        # The dashboard process asks cloud metadata addresses where it is, even when switched off.
        mock.patch.object(Node, "start_api_server"),
        # A fixed cluster of one needs no autoscaler, and logs are not forwarded.
        mock.patch.object(Node, "start_monitor"),
        mock.patch.object(Node, "start_log_monitor"),
    ):
        yield started
