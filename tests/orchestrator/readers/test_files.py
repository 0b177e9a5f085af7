from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from mrip import UsageError
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.files import read_data, read_files
from tests.orchestrator.readers.reading import omitted, outputs
from tests.support import write


def read(*names, **options):
    return read_files([Path(name) for name in names], AnalysisOptions(**options))


def values(recording, name="value"):
    return [replication.outputs[name].values.tolist() for replication in recording.replications]


def test_npy_files_hold_rows_columns_or_one_replication():
    data = np.arange(60, dtype=">i4").reshape(2, 30)
    for name, array in {"rows": data, "columns": data.T, "r9": data[0], "r10": data[1]}.items():
        np.save(name, array)
    for names in (["rows.npy"], ["columns.npy"], ["r10.npy", "r9.npy"]):
        assert values(read(*names)) == data.tolist()


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_an_npy_file_is_never_unpickled():
    np.save("a.npy", np.array([Trap()]))
    with pytest.raises(UsageError, match=r"a\.npy is not a \.npy file of plain numbers"):
        read("a.npy")
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("kept", [0, 20, 200])
def test_a_cut_off_npy_file_is_refused(kept):
    np.save("a.npy", np.ones(100))
    Path("a.npy").write_bytes(Path("a.npy").read_bytes()[:kept])
    with pytest.raises(UsageError, match=r"a\.npy is not"):
        read("a.npy")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["gone.csv"], "there is no file gone.csv"),
        (["."], "is a folder"),
        (["a.csv", "./a.csv"], "named twice"),
        (["a.csv", "b.npy"], "different kinds"),
    ],
)
def test_a_wrong_list_of_files_is_refused(names, message):
    write("a.csv", "1\n")
    np.save("b.npy", [1.0])
    with pytest.raises(UsageError, match=message):
        read(*names)


def test_arrays_that_were_saved_one_after_another_are_all_read():
    data = np.arange(30.0).reshape(10, 3)
    with open("a.npy", "wb") as file:
        for row in data:
            np.save(file, row)
    assert values(read("a.npy")) == data.tolist()


FRAME = pd.DataFrame(
    {
        "run": ["a", "a", "a", "b", "b", "b"],
        "time": pd.to_datetime("2024-05-01 08:00") + pd.to_timedelta([0, 10, 40, 0, 5, 6], "s"),
        "queue": [2, 0, 1, 3, 1, 0],
        "busy": [True, False, True, True, True, False],
    }
)
LEVELS = {
    "queue": [([2, 0], [10, 30]), ([3, 1], [5, 1])],
    "busy": [([1, 0], [10, 30]), ([1, 1], [5, 1])],
}


def in_polars():
    return pl.DataFrame(FRAME.to_dict("list"))


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.set_index(["run", "time"]),
        FRAME.convert_dtypes().astype({"run": "category"}),
        FRAME.assign(time=FRAME["time"].dt.tz_localize("UTC")),
        FRAME.assign(time=FRAME["time"] - FRAME["time"][0]),
        [
            rows.set_index("time").rename_axis(None).drop(columns="run")
            for _, rows in FRAME.groupby("run")
        ],
        FRAME.to_dict("records"),
        in_polars(),
    ],
)
def test_a_data_frame_is_a_table(data):
    assert outputs(read_data(data, AnalysisOptions())[0]) == LEVELS


def test_a_frame_with_no_names_is_read_as_an_array_is():
    data = np.random.default_rng(1).normal(size=(3, 40))
    for frame in (pd.DataFrame(data), pd.DataFrame(data.T)):
        assert outputs(read_data(frame, AnalysisOptions())[0]) == {"value": data.tolist()}


def test_parquet_is_read_under_any_name():
    with open("a[1].parquet", "wb") as file:
        in_polars().write_parquet(file)
    assert outputs(read("a[1].parquet")) == LEVELS


def test_a_workbook_is_read_from_its_fullest_sheet():
    book = openpyxl.Workbook()
    book.active.append(["Made up"])
    sheet = book.create_sheet("Data")
    for row in [["Results"], [], list(FRAME), *FRAME.itertuples(index=False)]:
        sheet.append(list(row))
    book.save("a.xlsx")
    recording = read("a.xlsx")
    assert outputs(recording) == LEVELS
    assert "1 more left out: 'Sheet'" in omitted(recording)


def test_a_workbook_keeps_its_digits():
    book = openpyxl.Workbook()
    numbers = [1 / 3, 1.25e-12, 1234.567, 6.02e23]
    for number in ["x", *numbers]:
        book.active.append([number])
    book.save("a.xlsx")
    assert values(read("a.xlsx"), "x") == [pytest.approx(numbers, rel=1e-14, abs=0)]


@pytest.mark.parametrize("name", ["a.parquet", "a.xlsx"])
def test_a_damaged_file_is_refused(name):
    with pytest.raises(UsageError, match=f"{name} is not .* or is damaged"):
        read(write(name, "x\n1\n"))
