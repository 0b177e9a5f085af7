import os
import shutil
import signal
import subprocess
import uuid
from pathlib import Path

import pytest

import mrip
from mrip.workers.programs.program import seed_for
from tests.support import EXAMPLES, INLINE, MRIP, cli, cli_json, marked, near, require, until


def run(*words, **options):
    return mrip.run(list(words), **{"engine": "inline", "seed": 1, "replications": 8} | options)


def awk(body):
    return "awk", f'BEGIN {{ srand(ENVIRON["MRIP_SEED"] + 0); {body} }}'


def test_the_c_example_converges_on_ray_to_the_inline_answer():
    require(shutil.which("cc"), "needs a C compiler")
    subprocess.run(["cc", "-O2", "-o", "sim", EXAMPLES / "queue.c", "-lm"], check=True)
    words = ["--precision", "5%", "-p", "16", "--seed", "1", "--", "./sim", "--seed", "{seed}"]
    result = cli_json("run", *words)
    assert near(result["outputs"]["value"]["estimates"]["mean"], 4.0)
    assert result == cli_json("run", "--engine", "inline", *words)
    assert "--seed 1 -- ./sim --seed '{seed}'" in cli("watch").stdout


@pytest.mark.parametrize("seed", [0, 1, 2**100])
def test_seeds_are_distinct_positive_and_fit_32_bits(seed):
    seeds = {seed_for(seed, number) for number in range(5000)}
    assert len(seeds) == 5000
    assert all(0 < each < 2**31 for each in seeds)


def test_arguments_reach_it_as_they_are_but_for_the_two_names():
    script = 'printf "%s|" "$@" $MRIP_SEED $MRIP_REPLICATION > got$MRIP_REPLICATION; echo 1'
    run("sh", "-c", script, "sh", "s={seed}", "{replication}", "$(id); {other} *")
    seed = seed_for(1, 3)
    assert Path("got3").read_text() == f"s={seed}|3|$(id); {{other}} *|{seed}|3|"


def test_held_outputs_and_cycles_work_through_json():
    line = '{\\"name\\": \\"up\\", \\"value\\": %d, \\"duration\\": %f}\\n'
    body = f'for (;;) printf "regenerate\\n{line}{line}", 1, 3 * rand(), 0, rand()'
    output = run(*awk(body), method="regenerative").outputs["up"]
    assert (output.status, output.unit) == ("converged", "time")
    assert near(output.estimates["mean"], 0.75)


@pytest.mark.parametrize(("count", "end"), [(256, "\\n"), (1000, "")])
def test_a_program_that_ends_is_analysed_to_its_last_line(count, end):
    result = run(*awk(f'for (i = 1; i < {count}; i++) print "a", rand(); printf "a 0.5{end}"'))
    assert {name: output.length for name, output in result.outputs.items()} == {"a": count}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("sh", "-c", "echo 1; echo out of fuel >&2; exit 7"), r"(?s)exit code 7.*out of fuel"),
        (("sh", "-c", "printf 1.; kill -SEGV $$"), r"signal 11 \(Segmentation"),
        (("sh", "-c", "sleep 1000 & exit 3"), "exit code 3"),
        (("true",), "printed no observations.*buffered"),
        (("yes", "Running..."), "line 1 .*'Running...'"),
        (("cat", "/dev/zero"), "no line break"),
        (("awk", "BEGIN { srand(1); for (;;) print rand() }"), "same random path.*MRIP_SEED"),
    ],
)
def test_a_failing_program_is_explained(words, cause):
    with pytest.raises(mrip.ModelError, match=cause):
        run(*words)


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "name a program"), (["./sim --seed 1"], "No shell"), (["notes"], "not executable")],
)
def test_a_program_that_cannot_run_is_refused(words, cause):
    Path("notes").touch()
    done = cli("run", *INLINE, "--", *words)
    assert (done.returncode, cause in done.stderr) == (2, True)


def test_a_silent_program_gets_a_hint_about_buffering():
    assert "buffers" in run("sleep", "1000", timeout=0.3).message


@pytest.mark.parametrize(
    ("engine", "ending"),
    [("inline", signal.SIGINT), ("inline", signal.SIGKILL), ("ray", signal.SIGTERM)],
)
def test_programs_and_their_children_are_gone_however_the_run_ends(engine, ending):
    marker = uuid.uuid4().hex
    script = "trap '' INT TERM PIPE HUP; sleep 1000 & touch started; wait"
    command = [*MRIP, "run", "--engine", engine, "--", "sh", "-c", script]
    with subprocess.Popen(command, env=os.environ | {"MRIP_TEST_MARKER": marker}) as process:
        until(Path("started").exists)
        until(lambda: any(each.name() == "sleep" for each in marked(marker)))
        process.send_signal(ending)
    until(lambda: not marked(marker))
