"""Runs on one real cluster of a head and two hosts. The tests that damage it come last."""

import json
import os
import re
import shutil
import sys

import pytest

from mrip.orchestrator.views.summary import summary
from tests.cluster import project
from tests.cluster.machines import ADDRESS, CPUS_A_HOST, JOBS, RAY, Cluster, finish, succeed
from tests.support import MRIP, ROOT, can_unshare, cli_json, near, require, until

RUN = [project.MODEL, "--replications", "8", "--precision", "3%", "--seed", "1"]
THERE = ["--address", ADDRESS]
CONNECT = f"import ray, sys; ray.init(address='{ADDRESS}', log_to_driver=False)"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return project.create(tmp_path_factory.mktemp("private") / "project")


@pytest.fixture(scope="module")
def cluster(home):
    require(can_unshare() and shutil.which("nsenter"), "needs network namespaces")
    cluster = Cluster(private=home.parent)
    try:
        cluster.boot()
        yield cluster
    finally:
        cluster.close()


@pytest.fixture(scope="module")
def inline(home):
    result = cli_json("run", *RUN, "--engine", "inline", cwd=home)
    assert result["status"] == "converged"
    return result


def events(folder, name):
    log = folder / "events.jsonl"
    whole_lines = log.read_text().split("\n")[:-1] if log.exists() else []
    return [event for event in map(json.loads, whole_lines) if event["event"] == name]


def mrip_after(statement):
    """The command line, in a process that has been changed by a statement."""
    main = "from mrip.orchestrator.cli.main import app; app()"
    return [sys.executable, "-c", f"{statement}\n{main}"]


def refusal(done):
    assert done.returncode == 1, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def test_the_hosts_see_neither_mrip_nor_the_model_and_have_no_way_out(cluster, home):
    def sees(machine):
        files = [home / "models/depot.py", home / "data/gaps.txt", ROOT / "workers/messages.py"]
        commands = [["test", "-e", file] for file in files]
        commands.append([sys.executable, "-c", "import mrip.workers"])
        return [machine.run(*command).returncode == 0 for command in commands]

    assert all(sees(cluster.head))
    assert [any(sees(host)) for host in cluster.hosts] == [False, False]
    for machine in [cluster.head, *cluster.hosts]:
        assert re.findall(r"^\S+", machine.shell("ip route"), re.MULTILINE) == ["10.77.0.0/24"]


def test_spare_cpus_are_pointed_out(cluster, home, tmp_path):
    words = ["mm1", "-p", "3", "--method", "regenerative", "--regenerate-at", "0"]
    words += ["--address", "auto", "--out", tmp_path / "run"]
    done = cluster.head.run(*MRIP, "run", *words, cwd=home)
    assert f"{2 * CPUS_A_HOST} free CPUs but only 3 replications" in done.stdout, done.stderr
    assert len(events(tmp_path / "run", "worker_started")) == 3


def test_a_run_spreads_over_both_hosts_and_gives_the_inline_result(cluster, home, inline, tmp_path):
    words = [*RUN, *THERE, "--workers", "2", "--out", tmp_path / "run", "--json"]
    assert json.loads(succeed(cluster.head.start(*MRIP, "run", *words, cwd=home))) == inline
    started = events(tmp_path / "run", "worker_started")
    # One of the two has the scout as well.
    assert sorted(event["replications"] for event in started) == [4, 5]
    assert len({event["node"] for event in started}) == 2


def test_a_ray_job_shows_progress_and_the_inline_result_in_its_log(cluster, home, inline, tmp_path):
    submit = [*RAY, "job", "submit", "--address", JOBS, "--working-dir", "."]
    words = [*RUN, "--workers", "2", "--out", tmp_path / "run"]
    log = succeed(cluster.head.start(*submit, "--", *MRIP, "run", *words, cwd=home))
    assert json.loads((tmp_path / "run/result.json").read_text()) == inline
    assert len({event["node"] for event in events(tmp_path / "run", "worker_started")}) == 2
    shown = re.search(r"(?ms)^\[\d+ s\] 8 replications.*^Converged.*^Run folder", log)
    assert shown, log
    assert "\n".join(summary(inline)) in shown[0]
    assert not re.search("[\x1b\r]", shown[0])


def test_a_closed_port_is_named(cluster, home):
    done = cluster.head.run(*MRIP, "run", "mm1", "--address", "127.0.0.1:9", cwd=home)
    assert "cannot reach a Ray cluster at 127.0.0.1:9" in refusal(done)


def test_the_address_for_jobs_is_not_one_to_join(cluster, home):
    command = [*MRIP, "run", "mm1", "--address", "auto"]
    done = cluster.head.run(*command, cwd=home, env={"RAY_ADDRESS": JOBS})
    assert f"RAY_ADDRESS is {JOBS}, which mrip cannot join" in refusal(done)


def test_a_port_that_is_not_the_heads_is_given_up(cluster, home):
    hasty = mrip_after("from mrip.workers.engines.ray import cluster; cluster.JOIN_SECONDS = 1")
    done = cluster.head.run(*hasty, "run", "mm1", "--address", "127.0.0.1:8265", cwd=home)
    assert "did not answer within 1 s" in refusal(done)


def test_a_machine_outside_the_cluster_is_told_how_to_join(cluster, home):
    done = cluster.plug_in().run(*MRIP, "run", "mm1", *THERE, cwd=home)
    assert "no Ray node is running on this machine" in refusal(done)


def test_a_missing_token_is_explained(cluster, home):
    done = cluster.head.run(*MRIP, "run", "mm1", *THERE, cwd=home, env={"RAY_AUTH_TOKEN": None})
    assert "Set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH" in refusal(done)


def test_another_version_of_ray_is_explained(cluster, home, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import ray; ray.__version__ = '2.0.0'")
    older = {"PYTHONPATH": str(tmp_path)}
    message = refusal(cluster.head.run(*MRIP, "run", "mm1", *THERE, cwd=home, env=older))
    assert "Use the same Ray and the same Python" in message
    assert "2.0.0" in message


def test_a_package_that_the_hosts_lack_is_named(cluster, home):
    command = [*MRIP, "run", "models/needy.py:needy", *THERE, "--workers", "1"]
    done = cluster.head.run(*command, cwd=home, env={"PYTHONPATH": str(home.parent / "library")})
    assert done.returncode == 1
    assert "No module named 'only_on_the_head'" in done.stderr
    assert "Install it on every node" in done.stderr


def on_one_host(cluster, home, *words, **keywords):
    common = [*THERE, "--workers", "1", "-p", "8", "--seed", "1", "--json"]
    return cluster.head.run(*MRIP, "run", *common, *words, cwd=home, **keywords)


def test_what_git_ignores_and_what_a_link_leads_out_to_stay_behind(cluster, home):
    there = json.loads(on_one_host(cluster, home, "models/nosy.py:listing").stdout)["message"]
    assert "./data/gaps.txt" in there
    assert not re.search("credentials|level.csv|private", there)


@pytest.mark.parametrize(("file", "mean"), [("data/level.csv", 7), ("linked/private.txt", 9)])
def test_a_model_that_would_do_without_a_file_is_refused_until_it_is_sent(
    file, mean, cluster, home
):
    words = ["models/nosy.py:level", "--set", f"file={file}"]
    done = on_one_host(cluster, home, *words)
    assert (done.returncode, f"--send {file}" in done.stderr) == (2, True), done.stderr
    done = on_one_host(cluster, home, *words, "--send", file)
    assert near(json.loads(done.stdout)["outputs"]["value"]["estimates"]["mean"], mean)


def test_a_callers_setting_reaches_a_host_and_a_variable_that_cannot_is_refused(cluster, home):
    script = (
        "import mrip, models.tuned as m; m.EXTRA = 3\n"
        f"result = mrip.run(m.tuned, address='{ADDRESS}', workers=1, replications=8, seed=1)\n"
        "import json; print(json.dumps(vars(result.outputs['value'].estimates['mean'])))"
    )
    assert near(
        json.loads(succeed(cluster.head.start(sys.executable, "-c", script, cwd=home))), 3.5
    )
    done = on_one_host(cluster, home, "models/tuned.py:tuned", env={"SHIFT": "2"})
    assert (done.returncode, "variable SHIFT" in done.stderr) == (2, True), done.stderr


@pytest.fixture
def full(cluster, tmp_path):
    """The cluster, while other work holds every CPU."""
    hog = f"""{CONNECT}
import pathlib, time
group = ray.util.placement_group([dict(CPU={CPUS_A_HOST})] * 2)
assert group.wait(90)
while ray.available_resources().get("CPU"): time.sleep(0.05)
print("taken", flush=True)
while not pathlib.Path(sys.argv[1]).exists(): time.sleep(0.05)
"""
    other = cluster.head.start(sys.executable, "-c", hog, tmp_path / "done")
    try:
        assert other.stdout.readline() == "taken\n"
        yield cluster
    finally:
        (tmp_path / "done").touch()
        succeed(other)


def test_a_cluster_with_no_free_cpu_is_given_up(full, home):
    hasty = mrip_after("from mrip.workers.engines.ray import pool; pool.CPU_SECONDS = 1")
    done = full.head.run(*hasty, "run", "mm1", *THERE, cwd=home)
    assert f"no free CPU for 1 s (it has {2 * CPUS_A_HOST} in all)" in refusal(done)


def test_a_worker_starts_even_if_its_cpu_is_taken_at_the_last_moment(full, home, inline):
    late = mrip_after(
        "from mrip.workers.engines.ray import cluster, pool\n"
        "cluster.free_cpus = lambda *_: 1; pool.PLACE_SECONDS = 1"
    )
    run = full.head.start(*late, "run", *RUN, *THERE, "--json", cwd=home)
    assert json.loads(succeed(run)) == inline


def wait_for_two_hosts(cluster):
    """Replace a lost host, and wait until Ray has struck it off."""
    if missing := 2 - len(cluster.hosts):
        cluster.add_hosts(missing)
        alive = "sum(node['Alive'] for node in ray.nodes())"
        script = f"{CONNECT}\nimport time\nwhile {alive} != 3: time.sleep(0.2)"
        succeed(cluster.head.start(sys.executable, "-c", script))


@pytest.mark.parametrize("fault", [Cluster.kill, Cluster.cut_off], ids=["killed", "cut off"])
def test_losing_a_host_mid_run_changes_nothing(fault, cluster, home, inline, tmp_path):
    wait_for_two_hosts(cluster)
    victim = cluster.hosts[1]
    folder, gate = tmp_path / "run", tmp_path / "gate"
    gate.mkdir()
    words = [*RUN, *THERE, "--set", f"gate={gate}", "--workers", "2", "--out", folder, "--json"]
    # With a limit the scout starts last, and so does not hang at the gate before the others.
    run = cluster.head.start(*MRIP, "run", *words, "--max-length", "1000000", cwd=home)
    try:
        marks = [gate / os.readlink(f"/proc/{host.first.pid}/ns/net") for host in cluster.hosts]
        until(lambda: all(mark.exists() for mark in marks) and events(folder, "phase"))
        fault(cluster, victim)
        # Meanwhile the other host's model hangs at the gate, and must not be taken for lost.
        until(lambda: events(folder, "worker_lost"))
    finally:
        (gate / "open").touch()
        done = finish(run)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == inline
    first, second, *_, last = [event["node"] for event in events(folder, "worker_started")]
    assert {event["node"] for event in events(folder, "worker_lost")} == {first, second} - {last}
