"""Run folders that earlier releases wrote still open, report and resume.

Only the command line is used, so that these tests outlive any change of the code behind it.
"""

import html
import json
import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from tests.fixtures import HERE, document, events
from tests.support import cli_json

RELEASES = sorted(HERE.glob("format-*"))
KEPT = {file.parent.name: file.parent for file in HERE.glob("format-*/*/settings.json")}
MODULES = [file.stem for release in RELEASES for file in release.glob("*.py")]
STATUSES = dict.fromkeys(KEPT, "converged")
STATUSES |= {
    "imprecise": "imprecise",
    "not-stationary": "not_stationary",
    "analyze-few": "not_stationary",
    "stopped": "stopped",
    "failed": "failed",
    "died": "died",
    "died-at-first-step": "died",
    "died-early": "died",
    "steady": "imprecise",
    "period": "imprecise",
    "ends": "imprecise",
    "decision": "imprecise",
}
CODES = {
    "converged": 0,
    "imprecise": 3,
    "not_stationary": 3,
    "stopped": 130,
    "failed": 1,
    "died": 1,
}
WITH_A_RESULT = sorted(STATUSES.keys() - {"died-early"})
# For each folder, the arguments that `resume` keeps, and those that it is given.
RESUMED = {
    "run": ("model.py:shop", "--precision 0.3%"),
    "quantiles": ("mm1 --set load=0.5 --estimate mean,variance,q0.9", "--min-length 20000"),
    "glynn-iglehart": ("birth-death --method glynn-iglehart", "--min-length 16384"),
    "regenerative": (
        "mm1 --set load=0.5 --method regenerative --regenerate-at 0",
        "--min-length 16384",
    ),
    "exact": ("models.py:weather --method exact --states 3", "--min-length 16384"),
    "simpy-on-ray": ("desk.py:desk --set load=0.2", "--length wait=2304 --length queue=2304"),
    "program": ("-- sh noise.sh {seed}", "--min-length 16384"),
    "snapshot": ("models.py:decay", "--precision 0.22%"),
    "imprecise": ("models.py:exposed --precision 0.001%", "--max-length 8192"),
    "not-stationary": ("models.py:drift", "--max-length 8192"),
    "stopped": ("models.py:exposed --precision 0.05%", ""),
    "failed": ("models.py:exposed --precision 0.1%", ""),
    "died": ("models.py:exposed --precision 0.05%", ""),
    "died-at-first-step": ("models.py:exposed", ""),
    "died-early": ("models.py:exposed", ""),
    "resumed": ("ar1 --set phi=0.5 --max-length 1e6", "--abs-precision 0.012"),
    "reported": ("birth-death --estimate mean,q0.5", "--precision 1.5%"),
    "steady": ("kept_models.py:noise --precision 0.1%", "--max-length 1e6"),
    "period": ("kept_models.py:shifts --period 4 --bins 4 --precision 0.05%", "--max-length 8192"),
    "ends": ("kept_models.py:day --precision 1%", "--max-replications 10000"),
    "decision": (
        "kept_models.py:noise --vary level=5,5.004,6 --minimize value --tolerance 0.01",
        "--max-length 1e6",
    ),
    "sweep": ("kept_models.py:noise --vary level=5,6", "--length 4096"),
}
REFUSED = {
    "callable": "mrip.run(noise, params={'level': 3.0}",
    "transient": "mrip transient mm1-number",
    "analyze-files": "mrip analyze eight.csv",
    "analyze-few": "mrip analyze three.csv",
    "analyze-arrays": "mrip.analyze(",
    "analysis": "mrip analyze one-run.csv",
}


@pytest.fixture(autouse=True)
def _in_a_copy(_in_a_fresh_folder, monkeypatch):
    for release in RELEASES:
        shutil.copytree(release, ".", dirs_exist_ok=True)
    monkeypatch.setattr(sys, "path", [*sys.path])
    for module in MODULES:
        monkeypatch.delitem(sys.modules, module, raising=False)
    yield
    for module in MODULES:
        sys.modules.pop(module, None)


@pytest.fixture
def mrip(capfd, monkeypatch):
    """The command in this process, which saves its imports: the exit code, output and errors."""

    def call(line):
        monkeypatch.setattr(sys, "argv", ["mrip", *line.split()])
        with pytest.raises(SystemExit) as ending:
            runpy.run_module("mrip", run_name="__main__")
        return ending.value.code, *capfd.readouterr()

    return call


def holds(new, old):
    """Whether all of the old document is in the new, which may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def has_estimates(result):
    studies = result.get("scenarios", [result])
    outputs = (output for study in studies for output in study.get("outputs", {}).values())
    return any(output["estimates"] for output in outputs)


def says(text, message):
    """Whether the text has the message's words, whatever the case and the spacing."""
    return " ".join(message.lower().rstrip(".").split()) in " ".join(text.lower().split())


def test_every_folder_is_listed_with_its_status_and_model(mrip):
    listed = {run["path"]: run for run in json.loads(mrip("runs --json")[1])["runs"]}
    assert listed.keys() == RESUMED.keys() | REFUSED.keys()
    for name, run in listed.items():
        settings = document(name, "settings")
        assert (run["status"], run["model"]) == (STATUSES[name], settings["name"])
        assert bool(run["answer"]) == has_estimates(document(name, "result"))


@pytest.mark.parametrize("name", WITH_A_RESULT)
def test_a_folder_opens_whole(mrip, name):
    kept = document(name, "result")
    code, printed, _ = mrip(f"watch --json {name}")
    assert code == CODES[STATUSES[name]]
    assert holds(json.loads(printed), kept)

    _, printed, errors = mrip(f"watch {name}")
    for part in [kept, *kept["warnings"]]:
        assert says(printed + errors, part["message"])


@pytest.mark.parametrize("name", sorted(STATUSES))
def test_a_folder_reports(mrip, name):
    kept = document(name, "result")
    Path(name, "report.html").unlink(missing_ok=True)
    code, printed, errors = mrip(f"report --json {name}")
    assert code == 0, errors
    page = Path(json.loads(printed)["path"]).read_text(encoding="utf-8")
    text = html.unescape(re.sub("<[^>]*>", " ", page))
    assert says(text, document(name, "settings")["command"])
    for warning in kept.get("warnings", []):
        assert says(text, warning["message"])
    assert says(text, "died" if STATUSES[name] == "died" else kept["message"])
    assert ("<svg" in page) == bool(kept.get("outputs") or kept.get("scenarios"))


def test_a_released_report_is_replaced(mrip):
    report = Path("reported/report.html")
    released = report.read_bytes()
    assert mrip("resume reported --precision 1.5%")[0] == mrip("report reported")[0] == 0
    assert mrip("report reported --out new.html")[0] == 0
    assert report.read_bytes() == Path("new.html").read_bytes() != released


def test_a_run_that_died_before_any_result_says_so(mrip):
    code, _, errors = mrip("watch died-early")
    assert code == 1
    assert "no result" in errors


@pytest.mark.parametrize("name", RESUMED)
def test_a_run_resumes_to_what_a_fresh_run_gives(mrip, name):
    same, new = RESUMED[name]
    before = document(name, "result").get("observations", 0)
    command = "compare" if "--vary" in same else "run"
    code, printed, errors = mrip(f"{command} --json -p 8 --seed 1 --engine inline {new} {same}")
    assert code in (0, 3), errors
    fresh = json.loads(printed)
    assert fresh["observations"] > before

    if document(name, "settings")["options"]["engine"] == "ray":
        resumed = cli_json("resume", name, *new.split(), code=code)
    else:
        again, printed, errors = mrip(f"resume --json {name} {new}")
        assert again == code, errors
        resumed = json.loads(printed)
    assert resumed == document(name, "result") == fresh
    assert events(name, "finished")[-1]["status"] == fresh["status"]
    log = Path(name, "events.jsonl").read_text()
    assert log.startswith((KEPT[name] / "events.jsonl").read_text())


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_resumed_says_how_to_repeat_it(mrip, name):
    code, _, errors = mrip(f"resume {name} --precision 1%")
    assert code == 2
    assert REFUSED[name] in errors
    assert document(name, "result") == document(KEPT[name], "result")
