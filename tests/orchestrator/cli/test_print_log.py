"""The limit on what a model's printing can put in a run folder."""

from pathlib import Path

import pytest

from mrip.orchestrator.store.logs import MARK, MOST_PRINTED, cut_off
from tests.support import INLINE, cli, write

LINE = "é" * 49 + "."
MODELS = f"""
    import os, time

    def chatty(rng):
        while True:
            for _ in range(30):
                os.write(1, {(LINE + chr(10)).encode()!r} * 1000)
            yield 10 + rng.normal(size=4096)

    def patient(rng):
        print("." * 6_000_000, flush=True)
        while os.path.getsize("run/output.log") > 5_001_000:
            time.sleep(0.01)
        print("more", flush=True)
        raise ValueError(f"the log has {{os.path.getsize('run/output.log')}} bytes")
        yield
"""


@pytest.mark.parametrize("engine", ["inline", "ray"])
def test_the_log_stops_at_the_limit_with_a_mark(engine):
    write("models.py", MODELS)
    options = ["--engine", engine, "--workers", "1", "-p", "8", "--length", "4096"]
    done = cli("run", "models.py:chatty", *options, "--out", "run")
    assert "Repeat with" in done.stdout
    log = Path("run/output.log").read_bytes()
    assert MOST_PRINTED < len(log) < MOST_PRINTED + 200
    assert log.decode().endswith(f"{LINE}\n{MARK}")


def test_the_log_is_cut_while_the_model_runs_and_its_error_still_shows():
    write("models.py", MODELS)
    done = cli("run", "models.py:patient", *INLINE, "--out", "run")
    assert f"the log has {MOST_PRINTED + 1 + len(MARK)} bytes" in done.stderr


@pytest.mark.parametrize("line", ["abcdef\n", "€"])
def test_a_cut_keeps_characters_whole_and_is_the_same_after_a_resume(line):
    log = Path("output.log")
    log.write_bytes(line.encode() * 2_000_000)
    cut_off(log)
    first = log.read_bytes()
    assert first.decode().endswith(f"{line.strip()}\n{MARK}")
    log.write_bytes(first + b"more\n")
    cut_off(log)
    assert log.read_bytes() == first
