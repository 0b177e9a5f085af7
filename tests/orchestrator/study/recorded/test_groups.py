from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import mrip
from mrip.orchestrator.store.folder import RunFolder
from tests.support import cli, near


def scenarios(count, length, label="seed", shared=1.0, seed=1):
    """The second is higher by 0.5, and lists its replications backward."""
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(count, length))
    frames = [
        pd.DataFrame(
            {
                "rate": rate,
                label: run,
                "x": rate + shared * common[run] + rng.normal(0, 0.1, length),
            }
        )
        for rate, runs in ((1.0, range(count)), (1.5, reversed(range(count))))
        for run in runs
    ]
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize(
    ("count", "length", "options", "method"),
    [(3, 2000, {}, "batch-means"), (16, 1000, {}, "ks"), (200, 5, {"until": "end"}, "terminating")],
)
def test_differences_are_paired_only_if_the_seeds_are_known(count, length, options, method):
    paired, unpaired = (
        mrip.analyze(scenarios(count, length, label), group_column="rate", **options)
        for label in ("seed", "run")
    )
    assert (paired.status, paired.method, paired.baseline) == ("converged", method, 0)
    assert [each.params for each in paired.scenarios] == [{"rate": 1}, {"rate": 1.5}]
    narrow, wide = (each.scenarios[1].differences["x"]["mean"] for each in (paired, unpaired))
    assert near(narrow, 0.5)
    assert near(wide, 0.5)
    assert narrow.half_width < 0.7 * wide.half_width
    assert ["unpaired" in [w.code for w in each.warnings] for each in (paired, unpaired)] == [
        False,
        True,
    ]
    assert "unpaired" in str(unpaired)


@pytest.mark.parametrize(("label", "shared"), [("seed", 1.0), ("run", 0.0)])
def test_differences_from_a_few_runs_hold_the_truth(label, shared):
    data = (scenarios(2, 500, label, shared, seed) for seed in range(60))
    found = [mrip.analyze(each, group_column="rate").scenarios[1].differences for each in data]
    given = [each["x"]["mean"] for each in found if each]
    assert len(given) > 50
    assert sum(each.low <= 0.5 <= each.high for each in given) >= binom.ppf(0.001, len(given), 0.95)


def test_the_resources_of_one_run_are_paired():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"resource": rng.choice(["a", "b"], 4000), "wait": rng.normal(size=4000)})
    assert ", paired," in str(mrip.analyze(frame, group_column="resource"))


def test_a_scenario_that_drifts_does_not_stop_the_others():
    frame = scenarios(2, 2000)
    frame.loc[frame["rate"] == 1, "x"] += np.tile(np.arange(2000) / 100, 2)
    found = mrip.analyze(frame, group_column="rate")
    assert (found.baseline, [each.status for each in found.scenarios]) == (
        1,
        ["not_stationary", "converged"],
    )
    assert "No steady state was found for rate=1" in found.message


def test_the_command_prints_a_table_and_keeps_a_comparison():
    scenarios(3, 500, "run").to_csv("sweep.csv", index=False)
    assert "  difference  " in cli("analyze", "sweep.csv", "--group-column", "rate").stdout
    found = mrip.analyze("sweep.csv", group_column="rate", out="run")
    assert RunFolder.open(Path("run")).result() == found
    assert cli("report", "run").returncode == 0
    page = Path("run/report.html").read_text()
    assert "recorded output" in page
    assert "common random numbers" not in page
