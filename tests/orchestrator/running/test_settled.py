"""A resumed comparison does not simulate again the scenarios that were settled."""

import json
from pathlib import Path

from tests.support import cli

MODEL = """
import time

def shop(rng, staff):
    with open("calls", "a") as calls:
        calls.write(f"{staff}\\n")
    time.sleep(0.01)
    while True:
        yield rng.normal([10, 10.02, 20][staff], 1, 4096) if staff else 10 + rng.random(4096)
"""
COMMAND = ["compare", "shop.py:shop", "--vary", "staff=0..2", "--minimize", "value"]
OPTIONS = ["--seed", "1", "--engine", "inline", "--json"]


def simulated_by(*words):
    Path("calls").write_text("")
    document = json.loads(cli(*words).stdout)
    calls = Path("calls").read_text().split()
    # A scout is one replication, and so quick here that it is not kept.
    return document, {staff for staff in calls if calls.count(staff) >= 64}


def test_only_those_that_need_more_are_run_again_and_the_answer_is_the_same():
    Path("shop.py").write_text(MODEL)
    first, _ = simulated_by(*COMMAND, *OPTIONS, "--out", "run")
    resumed, again = simulated_by("resume", "run", "--precision", "0.01%", "--json")
    direct, every = simulated_by(*COMMAND, *OPTIONS, "--precision", "0.01%")
    assert resumed == direct != first
    assert every == {"0", "1", "2"}
    assert "1" in again
    assert "2" not in again

    for file in Path("run/settled").iterdir():
        file.write_bytes(file.read_bytes()[:100])
    assert simulated_by("resume", "run", "--precision", "0.01%", "--json") == (direct, every)
