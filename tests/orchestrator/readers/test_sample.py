"""One column of measurements, from a table as people save it."""

import numpy as np
import openpyxl
import polars as pl
import pytest

from mrip.orchestrator.readers.sample import MOST_VALUES, read_sample
from mrip.workers.errors import UsageError

STAYS = [3.5, 1.25, 12.0]


@pytest.fixture
def read(tmp_path):
    def read_text(text, column=None, encoding="utf-8"):
        path = tmp_path / "s.csv"
        path.write_bytes(text.encode(encoding))
        return read_sample(path, column).tolist()

    return read_text


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("3.5\n1.25\n12", None),
        ("stay\n3,5\n1,25\n12\n\n\n", None),
        ("stay\n\n3.5\n\n1.25\n\n12\n\n", None),
        ("Ward 3\n\nstay\n3.5\n# moved\n1.25\n12\n", None),
        ("Stays\nstay\n3.5\n1.25\n12\n", "stay"),
        (",stay\n0,3.5\n7,1.25\n2,12\n", None),
        ('"stay"\n"1" 3.5\n"2" 1.25\n"3" 12\n', None),
        ("patient_id;day;ward;stay\n9;1.2.2024;A;3,5\n4;2.2.2024;B;1,25\n7;3.2.2024;A;12\n", None),
        ("case,stay\nTotal hip,3.5\nKnee,1.25\nTotal hip,12\nSource: the ward\n", None),
        ("age,Stay\n70,3.5\n61,1.25\n55,12\n80,\n", "STAY"),
        ("70,3.5\n61,1.25\n55,12\n", "2"),
    ],
)
def test_the_column_is_read_in_order(read, text, column):
    assert read(text, column) == STAYS


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("age,stay\n70,3.5\n61,1.5\n", None, "Its columns: 'age', 'stay'"),
        ("age,stay\n70,3.5\n61,1.5\n", "los", "no column 'los'. Its columns: 'age', 'stay'"),
        ("days,patients\n1,30\n2,17\n3,8\n", None, "say which column"),
        ("age,stay\n70,3 days\n61,2 days\n", None, "say which column"),
        ("id,stay\n1,long\n2,short\n", None, "say which column"),
        ("stay\n3.5\nnot known\n2\n", None, "line 3, column 'stay': 'not known' is not a number"),
        ("stay\n3.5\n2\npending\n", None, "line 4.*'pending'.*remove the row"),
        ("stay\npending\n3.5\n2\n", None, "line 2: 'pending' may be the header"),
        ("ward,stay\nA,pending\nB,3.5\nA,2\n", None, "line 2.*pending"),
        ("about 5\n3.5\n2\n", None, "line 1: 'about 5'"),
        ('""\n3.5\n2\n', None, "line 1.*empty"),
        (">30\n3.5\n2\n", None, "line 1: '>30'"),
        ("0\n3.5\n2.0\n", None, "pandas"),
        ("stay\n3.5\ninf\n2\n", None, "line 3.*infinite"),
        ("stay\n3.5\n#WERT!\n2\n", None, "line 3.*#WERT!"),
        ("stay\n3.5\n2\nNA\n", None, "line 4.*'NA'"),
        ("stay\n-\n3.5\n2\n", None, "line 2.*'-'"),
        ('stay\n""\n3.5\n2\n', None, "line 2.*empty"),
        ("stay\n3.5\n\n\n\n2\n", None, "line 3.*empty"),
        (",stay\n,3.5\n,\n,2\n", None, "line 3.*empty"),
        ("id,stay\n1,3.5\n2,\n3,2\n", None, "line 3.*empty"),
        ("age stay\n70 3.5\n61 2\n4.5\n", "age", "line 4: a cell is missing"),
        ("ward,stay\nA,3.5\nB,2\nTotal,5.5\n", None, "line 4.*'5.5' seems to be a total"),
        ("stay,note\n3.5,\n2,\n2.75,Mean\n", None, "line 4.*summary"),
        ("ward,stay\nA,3.5\nA Total,3.5\nB,2\n", None, "line 3.*total"),
        ("stay\n3\n4\n2\n5\n3\n17\n", None, "line 7.*total"),
        ("stay\n3\n4\n2\n5\n3\n17\n3.4\n", None, "line 7.*total"),
        ("id;stay\n1;3\n2;4\n3;2\n4;5\n5;3\nMittel;3,4\n", None, "line 7.*summary"),
        ("3,5\n1,25\n", None, "one number or two. Give each column a name"),
        ("", None, "holds no data"),
    ],
)
def test_what_may_be_misread_is_refused(read, text, column, message):
    with pytest.raises(UsageError, match=rf"s\.csv.*{message}"):
        read(text, column)


def test_a_workbook_is_read_from_the_sheet_that_has_the_column(tmp_path):
    book = openpyxl.Workbook()
    for value in ["Stay", *STAYS]:
        book.active.append([None, value])
    ages = book.create_sheet("ages")
    for value in ["age", 70, 61, 55, 80]:
        ages.append([value])
    book.save(tmp_path / "s.xlsx")
    assert read_sample(tmp_path / "s.xlsx", "stay").tolist() == STAYS
    with pytest.raises(UsageError, match="any of the sheets"):
        read_sample(tmp_path / "s.xlsx", None)


def test_parquet_and_arrays_are_read(tmp_path):
    pl.DataFrame({"id": [4, 5, 6], "stay": STAYS}).write_parquet(tmp_path / "s.parquet")
    assert read_sample(tmp_path / "s.parquet", None).tolist() == STAYS
    path = tmp_path / "s.npy"
    for array, column in [
        (STAYS, None),
        (np.column_stack([[7, 8, 9], STAYS]), "2"),
        (np.rec.fromarrays([[7, 8, 9], STAYS], names="age,stay"), "stay"),
    ]:
        np.save(path, array)
        assert read_sample(path, column).tolist() == STAYS
    np.save(path, [*STAYS, np.nan])
    with pytest.raises(UsageError, match="row 4"):
        read_sample(path, None)


def test_a_missing_file_and_too_many_values_are_refused(read, tmp_path):
    with pytest.raises(UsageError, match="cannot read the data"):
        read_sample(tmp_path / "absent.csv", None)
    with pytest.raises(UsageError, match="1,000,000 values"):
        read("1\n" * (MOST_VALUES + 1))


@pytest.mark.parametrize("seed", range(30))
def test_any_dialect_gives_the_values_and_any_spoilt_cell_is_refused(read, seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(1, 1, rng.integers(10, 300)).round(rng.choice([0, 1, 2, 6])).tolist()
    delimiter, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|."])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    ending = rng.choice(["\n", "\r\n", "\r"])
    others = rng.permutation(["id", "ward"])[: rng.integers(3)].tolist()
    headings = rng.permutation([*others, "durée"]).tolist()

    def text_of(cells):
        rows = [{"id": str(row), "ward": "east", "durée": cell} for row, cell in enumerate(cells)]
        lines = [headings, *([row[name] for name in headings] for row in rows)]
        return ending.join(map(delimiter.join, lines))

    cells = [str(value).replace(".", mark) for value in values]
    assert read(text_of(cells), None, encoding) == values
    cells[rng.choice([0, 1, len(cells) - 2])] = rng.choice(["", "NA", "inf", "not known", ">30"])
    with pytest.raises(UsageError):
        read(text_of(cells), None, encoding)
