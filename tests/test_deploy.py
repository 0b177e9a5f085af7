"""What can be checked of deploy/ without Kubernetes, Docker or Slurm."""

import contextlib
import gzip
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
import typer
import yaml
from packaging.requirements import Requirement

from mrip.orchestrator.cli.main import app
from tests.fixtures import document, events
from tests.support import EXAMPLES, INLINE, MRIP, ROOT, cli, until, write

DEPLOY = ROOT / "deploy"
RAYJOB = (DEPLOY / "rayjob.yaml").read_text()
SPEC = yaml.safe_load(RAYJOB)["spec"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
COMMANDS = typer.main.get_command(app).commands
RUN = Path("my run")
MODEL = """
    import time
    from pathlib import Path

    def noise(rng, mean=0):
        while True:
            Path("began").touch()
            if Path("broken").exists():
                raise ValueError("the model is broken")
            while Path("held").exists():
                time.sleep(0.01)
            yield rng.normal(mean, size=4096)
"""


def closed(schema):
    """The schema with unknown fields forbidden, where the original lets a typo pass."""
    if not isinstance(schema, dict):
        return schema
    schema = {
        k: closed(v) if k in ("items", "additionalProperties") else v for k, v in schema.items()
    }
    if "properties" in schema:
        schema["properties"] = {name: closed(each) for name, each in schema["properties"].items()}
        schema.setdefault("additionalProperties", False)
    return schema


@pytest.fixture(scope="module")
def validator():
    text = gzip.decompress((ROOT / "tests/data/kuberay-1.7.0-rayjob-crd.yaml.gz").read_bytes())
    definition = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]
    group, version = yaml.safe_load(RAYJOB)["apiVersion"].split("/")
    assert (group, yaml.safe_load(RAYJOB)["kind"]) == (
        definition["group"],
        definition["names"]["kind"],
    )
    (served,) = (each for each in definition["versions"] if each["name"] == version)
    return jsonschema.Draft4Validator(closed(served["schema"]["openAPIV3Schema"]))


def parse(words):
    COMMANDS[words[0]].make_context(words[0], words[1:])


def test_the_rayjob_fits_the_schema(validator):
    validator.validate(yaml.safe_load(RAYJOB))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("shutdownAfterJobFinishes", "shutdownAfterJobFinish"),
        ("authOptions", "authOption"),
        ("volumeMounts", "volumeMount"),
        ("mode: token", "mode: tokens"),
        ('value: "0"', "value: 0"),
    ],
)
def test_a_typo_in_the_rayjob_is_caught(validator, right, wrong):
    assert not validator.is_valid(yaml.safe_load(RAYJOB.replace(right, wrong)))


def test_the_rayjob_has_a_token_and_reports_no_usage():
    cluster = SPEC["rayClusterSpec"]
    assert cluster["authOptions"]["mode"] == "token"
    for group in [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]:
        (container,) = group["template"]["spec"]["containers"]
        assert {"name": "RAY_USAGE_STATS_ENABLED", "value": "0"} in container["env"]


def test_the_rayjob_keeps_its_run_on_the_volume():
    pod = SPEC["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]
    (mount,), (volume,) = pod["containers"][0]["volumeMounts"], pod["volumes"]
    claim = yaml.safe_load((DEPLOY / "runs-volume.yaml").read_text())["metadata"]["name"]
    assert Path(shlex.split(SPEC["entrypoint"])[1]).is_relative_to(mount["mountPath"])
    assert volume == {"name": mount["name"], "persistentVolumeClaim": {"claimName": claim}}


def test_the_image_has_what_the_rayjob_names():
    script, _, model, *options = shlex.split(SPEC["entrypoint"])
    parse(["run", model, *options])
    file, name = model.split(":")
    assert f"def {name}(" in (EXAMPLES / file).read_text()
    assert f"COPY deploy/{script} " in DOCKERFILE
    assert os.access(DEPLOY / script, os.X_OK)

    version = SPEC["rayClusterSpec"]["rayVersion"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (ray,) = (each for each in map(Requirement, project["dependencies"]) if each.name == "ray")
    assert f"'ray=={version}'" in DOCKERFILE
    assert version in ray.specifier


@pytest.mark.parametrize(
    "file", ["deploy/slurm.sbatch", "deploy/run-or-resume", "docs/clusters.md"]
)
def test_the_mrip_commands_parse(file):
    pattern = r"(?:^ *|exec | -- )mrip (.*?)(?: >.*)?$"
    text = re.sub(r"\$\{\w+:\+(.*?)\}", r"\1", (ROOT / file).read_text())
    text = re.sub(r'(.*)"\$command"(.*)', r"\1run\2\n\1compare\2", text)
    lines = re.findall(pattern, text, re.MULTILINE)
    commands = [words for line in lines if (words := shlex.split(line, comments=True))]
    assert {"run", "resume"} <= {words[0] for words in commands}
    for words in commands:
        parse(words)


def test_a_wrong_mrip_command_is_caught():
    with pytest.raises(Exception, match="--adress"):
        parse(["run", "mm1", "--adress", "auto"])


def test_the_slurm_script_is_valid_bash():
    subprocess.run(["bash", "-n", DEPLOY / "slurm.sbatch"], check=True)


def test_slurm_keeps_the_job_and_its_step_when_a_node_is_lost():
    script = (DEPLOY / "slurm.sbatch").read_text()
    assert "\n#SBATCH --no-kill\n" in script[: script.index("\nset ")]
    assert re.search(r"^srun .*--no-kill", script, re.MULTILINE)


def test_the_kubernetes_steps_wait_for_the_job_before_its_log():
    steps = re.findall(r"^kubectl (.*)", (ROOT / "docs/clusters.md").read_text(), re.MULTILINE)
    assert [step.split()[0] for step in steps] == ["apply", "wait", "wait", "logs"]
    job = f"job/{yaml.safe_load(RAYJOB)['metadata']['name']}"
    assert all(job in step.split() for step in steps[1:])


@contextlib.contextmanager
def attempt(*options, script="run-or-resume", command=(), **environment):
    """One attempt of a job, with the real mrip."""
    write("model.py", MODEL)
    Path("began").unlink(missing_ok=True)
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    words = ["bash", DEPLOY / script, RUN, *command, "model.py:noise", "-p", "8", *options]
    with subprocess.Popen(words, env=os.environ | environment, stdout=subprocess.PIPE) as job:
        try:
            yield job
        finally:
            job.kill()


def finish(*options, **keywords):
    with attempt(*options, **keywords) as job:
        printed, _ = job.communicate(timeout=120)
    return job.returncode, printed.decode()


def assert_stays_ended(code, scripts=("run-or-resume", "slurm.sbatch")):
    for cause in ("held", "broken"):
        Path(cause).unlink(missing_ok=True)
    record = {file: file.read_bytes() for file in RUN.iterdir()}
    for script in scripts:
        again, printed = finish(script=script, SLURM_RESTART_COUNT="1")
        assert again == code
        assert "Repeat with" in printed
        assert {file: file.read_bytes() for file in RUN.iterdir()} == record


def test_a_run_that_met_a_limit_is_not_retried():
    assert finish(*INLINE, "--abs-precision", "1e-6", "--max-length", "8192")[0] == 3
    assert_stays_ended(3)


def test_a_run_that_timed_out_is_not_retried():
    write("held", "")
    assert finish(*INLINE, "--timeout", "0.3s")[0] == 3
    assert_stays_ended(3)


def test_a_run_ended_by_mrip_stop_is_not_retried():
    write("held", "")
    with attempt(*INLINE) as job:
        until(Path("began").exists)
        cli("stop", RUN)
        assert job.wait(120) == 130
    assert_stays_ended(130)


def test_a_failing_model_is_not_retried():
    write("broken", "")
    assert finish(*INLINE)[0] == 1
    assert_stays_ended(1, ["run-or-resume"])


def test_a_failure_of_ray_is_retried():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert [finish("--address", address)[0] for _ in range(2)] == [1, 1]
    assert [event["status"] for event in events(RUN, "finished")] == ["failed", "failed"]


def test_a_run_that_is_cut_short_carries_on_with_the_time_that_is_left():
    options, limit = [*INLINE, "--timeout", "1000"], 1000
    write("held", "")
    for number in (signal.SIGTERM, signal.SIGKILL):
        with attempt(*options) as job:
            until(Path("began").exists)
            job.send_signal(number)
            job.wait(120)
        limit -= document(RUN, "progress")["elapsed"]
    Path("held").unlink()
    assert finish(*options)[0] == 0
    assert document(RUN, "settings")["options"]["timeout"] == limit


def test_a_comparison_is_started_carried_on_and_left_ended():
    options = [*INLINE, "--vary", "mean=10,20"]
    write("held", "")
    with attempt(*options, command=["compare"]) as job:
        until(Path("began").exists)
        job.terminate()
        job.wait(120)
    Path("held").unlink()
    assert finish(*options, command=["compare"])[0] == 0
    assert len(events(RUN, "finished")) == 2
    assert len(document(RUN, "result")["scenarios"]) == 2
    assert_stays_ended(0)


@pytest.mark.parametrize(
    ("given", "command", "rest"),
    [
        ("mm1 --seed 1", "run", "mm1 --seed 1"),
        ("--seed 1 mm1", "run", "--seed 1 mm1"),
        ("run mm1", "run", "mm1"),
        ("compare mm1 --vary load=0.5,0.8", "compare", "mm1 --vary load=0.5,0.8"),
    ],
)
def test_the_slurm_script_starts_the_command_that_is_named(given, command, rest):
    """Slurm and Ray are stand-ins, and mrip only answers requests for help."""
    stand_ins = f"""
        hostname() {{ echo 127.0.0.1; }}
        ray() {{ :; }}
        srun() {{ :; }}
        timeout() {{ :; }}
        python() {{ echo token; }}
        mrip() {{ if [[ $2 == --help ]]; then {shlex.join(MRIP)} "$@"; else echo "$@"; fi; }}
    """
    with socket.create_server(("127.0.0.1", 0)) as head:
        script = (DEPLOY / "slurm.sbatch").read_text()
        script = script.replace("port=6379", f"port={head.getsockname()[1]}")
        words = ["bash", "-c", stand_ins + script, "slurm.sbatch", "folder", *given.split()]
        job = {"SLURM_JOB_ID": "1", "SLURM_JOB_NUM_NODES": "1"}
        printed = subprocess.check_output(words, env=os.environ | job, text=True)
    assert printed == f"{command} --address auto --out folder {rest}\n"


def test_a_run_that_died_with_no_time_left_is_not_retried():
    write("held", "")
    with attempt(*INLINE, "--timeout", "1000") as job:
        until(Path("began").exists)
        job.kill()
    write(RUN / "progress.json", json.dumps(document(RUN, "progress") | {"elapsed": 1000.1}))
    assert_stays_ended(1)
