"""Busy workers change cores, and stay as free as they were."""

import os
import subprocess
import sys

import pytest

from mrip.workers.engines import rota

CORES = sorted(os.sched_getaffinity(0))[:2] if sys.platform == "linux" else []
pytestmark = pytest.mark.skipif(len(CORES) < 2, reason="needs Linux and two cores")


@pytest.fixture(autouse=True)
def one_memory_node(monkeypatch, tmp_path):
    monkeypatch.setattr(rota, "_SECOND_MEMORY_NODE", tmp_path / "node1")


@pytest.fixture
def pinned():
    """A busy process on each of two cores."""
    busy = [
        subprocess.Popen(
            [sys.executable, "-c", "print(flush=True)\nwhile True: pass"], stdout=subprocess.PIPE
        )
        for _ in CORES
    ]
    try:
        for process, core in zip(busy, CORES, strict=True):
            process.stdout.readline()
            os.sched_setaffinity(process.pid, {core})
        yield [process.pid for process in busy]
    finally:
        for process in busy:
            with process:
                process.kill()


@pytest.fixture
def moves(monkeypatch):
    made = []
    monkeypatch.setattr(rota, "_move", lambda *move: made.append(move))
    return made


def test_busy_processes_swap_cores_once_a_turn(pinned, moves, monkeypatch):
    monkeypatch.setattr(rota, "TURN_SECONDS", 1e9)
    turns = rota.Rota()
    turns.tend(pinned)
    turns.tend(pinned)
    assert moves == [(pinned[0], CORES[1]), (pinned[1], CORES[0])]


def test_a_lone_worker_stays_and_a_dead_one_is_no_error(pinned, moves):
    with subprocess.Popen(["true"]) as gone:
        pass
    rota.Rota().tend(pinned[:1])
    rota.Rota().tend([pinned[0], gone.pid])
    assert not moves


def test_nothing_moves_away_from_its_memory(pinned, moves):
    rota._SECOND_MEMORY_NODE.mkdir()
    rota.Rota().tend(pinned)
    assert not moves


def test_a_process_that_has_chosen_its_core_keeps_it(pinned):
    rota.Rota().tend(pinned)
    assert [rota._busy_core(pid) for pid in pinned] == CORES
    assert [os.sched_getaffinity(pid) for pid in pinned] == [{core} for core in CORES]


def test_a_move_reaches_the_core_and_leaves_the_process_free(pinned, monkeypatch):
    pid, allow, seen = pinned[0], os.sched_setaffinity, []

    def watched(pid, cores):
        allow(pid, cores)
        seen.append(rota._busy_core(pid))

    allow(pid, CORES)
    monkeypatch.setattr(os, "sched_setaffinity", watched)
    rota._move(pid, CORES[1])
    assert seen[0] == CORES[1]
    assert os.sched_getaffinity(pid) == set(CORES)


SPY = """
import os, pathlib, mrip
from mrip.workers.engines.rota import Rota

def model(rng):
    pathlib.Path(f"worker-{os.getpid()}").touch()
    while True:
        yield rng.random()

tended = set()
Rota.tend = lambda self, pids: tended.update(pids)
mrip.run(model, workers=2, replications=8, length=100)
print(*tended)
"""


def test_a_private_ray_has_its_own_workers_take_the_turns(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", SPY], cwd=tmp_path, text=True)
    workers = {file.name.removeprefix("worker-") for file in tmp_path.glob("worker-*")}
    assert len(workers) == 2
    assert set(printed.split()) == workers
