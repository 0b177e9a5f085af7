import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest

import mrip
from mrip.orchestrator.store import outside, replications
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study import replications as listing
from mrip.orchestrator.views.export.spreadsheet import as_csv, is_export
from tests.support import ROOT, cli

QUICK = {"seed": 1, "engine": "inline"}
RELEASED = ROOT / "tests/fixtures/format-1-1eb6469"


def day(rng, weight=1, param_weight=0, policy="a"):
    return {"cost": -weight - rng.random(), "waits": list(rng.random(rng.integers(3)))}


def queue(rng, level=0):
    while True:
        yield {"wait": level + rng.random(), "size": mrip.Hold(rng.random(), rng.random() + 0.1)}


def parsed(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def mean_of(rows, output):
    counted = [row for row in rows if row["output"] == output and row["weight"]]
    return np.average([row["value"] for row in counted], weights=[row["weight"] for row in counted])


@pytest.mark.parametrize(
    ("model", "options"),
    [(day, {"replications": 200}), (queue, {"length": {"wait": 512, "size": 300}})],
)
def test_the_replications_average_to_the_estimate_and_are_kept_in_the_folder(model, options):
    result = mrip.run(model, **options, **QUICK, out="run")
    rows = result.rows("replications")
    assert len(rows) == 2 * result.replications
    assert all((row["value"] is None) == (row["weight"] == 0) for row in rows)
    for name, output in result.outputs.items():
        assert mean_of(rows, name) == pytest.approx(output.estimates["mean"].value)
    folder = RunFolder(Path("run"))
    assert replications.load(folder).rows("replications") == rows
    assert replications.load(folder.keep_earlier()).rows("replications") == rows


@pytest.mark.parametrize(("count", "options"), [(2, {}), (32, {}), (40, {"until": "end"})])
def test_a_recorded_replication_has_its_own_mean_after_the_warmup(count, options):
    data = np.random.default_rng(1).random((count, 1024))
    result = mrip.analyze(list(data), warmup=128, **options)
    kept = data[:, result.outputs["value"].warmup :]
    rows = result.rows("replications")
    assert [row["value"] for row in rows] == pytest.approx(kept.mean(axis=1))
    assert {row["weight"] for row in rows} == {kept.shape[1]}


def test_only_the_first_replications_are_listed(monkeypatch):
    result = mrip.analyze(list(np.random.default_rng(1).random((10_050, 1))), until="end")
    assert len(result.rows("replications")) == 10_000
    monkeypatch.setattr(listing, "LISTED_IN_ALL", 30)
    rows = mrip.compare(day, vary="weight=1..3", only="cost", **QUICK).rows("replications")
    assert [(row["scenario"], row["replication"]) for row in rows] == list(np.ndindex(3, 10))


def test_a_parameter_named_like_a_column_is_kept():
    comparison = mrip.compare(day, vary={"weight": [2, 3], "param_weight": [7]}, **QUICK)
    row = comparison.rows("replications")[0]
    assert (row["param_param_weight"], row["param_weight"], row["weight"]) == (2, 7, 1)
    assert comparison.rows()[0]["weight"] == 2


def test_text_stays_text_and_numbers_stay_numbers():
    def model(rng, **params):
        return {"@sum": -1 - rng.random()}

    scenarios = [{"name": "=1+1", "+a": -2}, {"name": "Zürich;=2", "+a": " -x"}]
    data = as_csv(mrip.compare(model, scenarios=scenarios, **QUICK), "estimates")
    first, second = parsed(data)
    assert data.startswith(b"\xef\xbb\xbf")
    assert (first["name"], first["'+a"], first["output"]) == ("'=1+1", "-2", "'@sum")
    assert (second["name"], second["'+a"]) == ("Zürich;'=2", "' -x")
    assert -2 < float(first["value"]) < -1


def test_only_an_earlier_export_is_replaced():
    file = Path("table.csv")
    for name in ("period", "sweep", "period"):
        data = as_csv(RunFolder(RELEASED / name).result(), "estimates")
        outside.write(file, data, "an export", is_export)
        assert file.read_bytes() == data
    annotated = data.replace(b"warmup", b"warmup,my notes", 1)
    for content in (annotated, b"scenario,name,staff\n", b"\xff\x00"):
        file.write_bytes(content)
        with pytest.raises(mrip.UsageError, match="is not an export"):
            outside.write(file, data, "an export", is_export)
        assert file.read_bytes() == content


def test_the_means_of_another_result_are_not_exported():
    for seed in (1, 2):
        mrip.run(day, seed=seed, engine="inline", out=f"run{seed}")
    shutil.copy("run1/replications.json", "run2")
    with pytest.raises(mrip.UsageError, match="no means of replications"):
        replications.load(RunFolder(Path("run2")))


def test_a_released_folder_exports_what_it_has_and_names_what_it_lacks():
    folder = RELEASED / "period"
    rows = parsed(cli("export", folder, "--table", "profile").stdout.encode())
    bins = [part for one in RunFolder(folder).result().outputs.values() for part in one.profile]
    assert [float(row["value"]) for row in rows] == [part.value for part in bins] != []
    refused = cli("export", folder, "--table", "replications")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "an earlier release" in refused.stderr
