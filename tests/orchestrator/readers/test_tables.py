import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mrip
from mrip import UsageError
from mrip.orchestrator.readers import limits
from mrip.orchestrator.readers.text import decoding
from tests.orchestrator.readers.reading import omitted, outputs, read, recorded, table

WIDE = "run1,run2\n1.5,-2.25\n0.5,1250.5\n4,3e-05\n"
COLUMNS = {"value": [[1.5, 0.5, 4], [-2.25, 1250.5, 3e-05]]}
EUROPEAN = WIDE.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        *(WIDE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(f"\ufeff{WIDE}".encode(name) for name in ("utf-16-be", "utf-32-be")),
        f"Rückstand\n{WIDE}".encode("cp850"),
        EUROPEAN.replace("1250", "1\xa0250").encode("cp1252"),
        f"Données\n{WIDE}".encode("cp1252"),
        *(WIDE.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n,\n", " \n \n")),
        *(WIDE.replace(",", mark) for mark in ("\t", ";", "|", " , ", "   ", ",,")),
        *(EUROPEAN.replace(";", mark) for mark in (";", "\t", " ")),
        *(EUROPEAN.replace("1250", each) for each in ("1.250", "1\xa0250")),
        f"sep=;\n{EUROPEAN}",
        WIDE.replace("1250.5", '"1,250.5"').replace("-2", "\u22122"),
        '"run1","run2"\n"1,5","-2,25"\n"0,5","1250,5"\n"4","3e-05"\n',
        WIDE.upper(),
        gzip.compress(WIDE.encode("utf-16"), mtime=0),
        WIDE.replace("e-05", "D-05"),
        '"run1" , "run2"\n"1.5" , "-2.25"\n"0.5" , "1250.5"\n"4" , "3e-05"\n',
        "```\n| run1 | run2 |\n|---|---:|\n| 1.5 | -2.25 |\n| 0.5 | 1250.5 |\n| 4 | 3e-05 |\n```\n",
        WIDE.replace("1.5", "\uff11\uff0e\uff15"),
        WIDE.replace("run2", "run2\n[s],-"),
        WIDE.rstrip() + "\x1a",
        WIDE.removeprefix("run1,run2\n"),
        "# " + WIDE,
        "Results of 3 May, 2024\nseed,42\n\n# a remark\n" + WIDE,
        "Results\n" + WIDE.removeprefix("run1,run2\n"),
        "# remark\n" * 500 + WIDE + "# the end\n",
        ",0,1\n0,1.5,-2.25\n1,0.5,1250.5\n2,4,3e-05\n",
        '"V1" "V2"\n"1" 1.5 -2.25\n"2" 0.5 1250.5\n"3" 4 3e-05\n',
        "1,1.5,-2.25\n2,0.5,1250.5\n3,4,3e-05\n",
        "time,1,2\n0.1,1.5,-2.25\n0.2,0.5,1250.5\n0.3,4,3e-05\n",
        "Replication,Value\n2,-2.25\n1,1.5\n1,0.5\n2,1250.5\n1,4\n2,3e-05\n",
        "run,seed,value\nr9,7,1.5\nr9,7,0.5\nr9,7,4\nr10,8,-2.25\nr10,8,1250.5\nr10,8,3e-05\n",
        "1,1.5\n1,0.5\n1,4\n2,-2.25\n2,1250.5\n2,3e-05\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_a_clean_one(content):
    assert read(content) == COLUMNS


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Wait\n1,5\n2,25\n", {}, {"wait": [[1.5, 2.25]]}),
        ("1,5\n2,05\n", {}, {"value": [[1.5, 2.05]]}),
        ("1,5\n2,25\n", {"decimal": "comma"}, {"value": [[1.5, 2.25]]}),
        ("1,5\n2,25\n", {"decimal": "point"}, {"value": [[1, 2], [5, 25]]}),
        ("Wait time\n1.5\n2\n", {}, {"wait time": [[1.5, 2]]}),
        ("wait\nms\n1.5\n2\n", {}, {"wait": [[1.5, 2]]}),
        ("run,x\nr\xa0a,5\nr a,2\n", {}, {"x": [[5, 2]]}),
        ("site,x\nA,NaN\nA,2\nA,1\n", {}, {"x": [[2, 1]]}),
        ('x,note\n1,"a\nb"\n3,\n2,\n', {}, {"x": [[1, 3, 2]]}),
        ("site,x\ncaf\xe9,1\ncafe\u0301,3\ncaf\xe9,2\ncaf\xe9,0\n", {}, {"x": [[1, 3, 2, 0]]}),
        ("busy\nTRUE\nfalse\n", {}, {"busy": [[1, 0]]}),
        ("Durée\n1\n".encode("cp1252"), {}, {"durée": [[1]]}),
        ("r1,r2,r3\n5,2,7\n,4,1\n,3\n", {}, {"value": [[5], [2, 4, 3], [7, 1]]}),
        ("wait,size\n5,2\n1,4\n", {}, {"wait": [[5, 1]], "size": [[2, 4]]}),
        ("wait,size\n5,2\n1,?\n", {"only": "Wait"}, {"wait": [[5, 1]]}),
        ("wait,size\n5,2\n1,4\n", {"columns": "replications"}, {"value": [[5, 1], [2, 4]]}),
        ("5,2,7\n1,4\n", {"columns": "observations"}, {"value": [[5, 2, 7], [1, 4]]}),
        ("t,n\n1,3\n2,5\n6,0\n", {}, {"n": [([3, 5], [1, 4])]}),
        ("t,n\n1,3\n2,5\n6,0\n", {"time_column": "none"}, {"n": [[3, 5, 0]]}),
        ("t,n\n0,3\n2,5\n4,0\n", {}, {"n": [[3, 5, 0]]}),
        ("at,x\n1,0.5\n6,0\n", {"time_column": "At"}, {"x": [([0.5], [5])]}),
        (
            "a,b,c\nx,7,1\ny,8,2\nx,9,3\n",
            {"replication_column": "a", "value_column": "3"},
            {"c": [[1, 3], [2]]},
        ),
    ],
)
def test_layouts(content, options, expected):
    assert read(content, **options) == expected


def test_files_are_replications_in_the_order_of_their_numbers():
    assert read(*(f"x\n{number}\n" for number in range(12))) == {"x": [[n] for n in range(12)]}


def test_one_uneven_file_makes_all_averaged_over_time():
    assert read("t,n\n0,3\n1,0\n", "t,n\n0,1\n1,2\n5,0\n") == {"n": [([3], [1]), ([1, 2], [1, 4])]}


def test_all_that_is_left_out_or_guessed_is_said():
    recording = recorded("Trial\nid,site,run,t,n\n7,A,1,0,4\n\n9,A,1,1,2\n8,A,1,5,3\n")
    said = ["'Trial'", "empty", "'id' is an index", "'t' is the time", "'run'"]
    assert all(words in note for words, note in zip(said, recording.notes, strict=True))
    assert "'site' holds text" in omitted(recording)


CLEAN = "step,x,y\n" + "".join(f"{n},{n % 7}.25,{n * n % 5}.5\n" for n in range(20))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "20,4", "last line of f0.csv is half-written"),
        (CLEAN + "20,4.25,3", "last line of f0.csv is half-written"),
        (CLEAN + '20,4.25,"3.5', "last line of f0.csv is half-written"),
        (CLEAN.replace("y\n", "y\n-,kg,K\n"), "line 2 gives the units"),
        (CLEAN.replace("y\n", "y\n#,m/s²,patients\n".replace("#", "-")), "line 2 gives the units"),
        (CLEAN + "Total,60,40\nDone in 3 s\n", "2 line(s) of f0.csv hold a remark"),
        (CLEAN.replace("\n9,", "\nWARNING: step 9 of 20, retried\n9,"), "The first is line 11"),
        (CLEAN.replace("\n", ",\n").replace("y,", "y,note"), "column 'note' is empty"),
        (
            CLEAN.replace("\n", ",\n").replace("y,", "y,note").replace(",\n3", ',"a,\nb"\n3'),
            "'note' holds text",
        ),
        (CLEAN.replace("\n", ",Inf\n").replace("y,Inf", "y,room"), "'inf' is infinite"),
        (
            CLEAN.replace("\n", ",7\n").replace("y,7", "y,z").replace(",7\n5", ",oops\n5"),
            "line 6, column 'z': 'oops'",
        ),
        (CLEAN + "20,NA,\n21,nan,#N/A\n", "2 of its 22 values are missing"),
    ],
)
def test_an_untidy_file_gives_the_clean_result_and_a_warning(content, warning):
    recording = recorded(content)
    assert outputs(recording) == read(CLEAN)
    assert warning in omitted(recording)


def test_a_whole_last_line_needs_no_end():
    recording = recorded(CLEAN.rstrip())
    assert (outputs(recording), omitted(recording)) == (read(CLEAN), "")


@pytest.mark.parametrize("missing", ['""', "", "NA"])
def test_missing_values_in_a_single_column_are_counted(missing):
    recording = recorded(f"delay\n1.5\n{missing}\n2\n3\n4\n{missing or 'NA'}\n\n")
    assert outputs(recording) == {"delay": [[1.5, 2, 3, 4]]}
    assert "2 of its 6 values are missing" in omitted(recording)


def test_a_setting_is_left_out_unless_it_is_named():
    content = table("servers,wait", [(3, n * n % 7) for n in range(20)])
    assert list(read(content)) == ["wait"]
    assert list(read(content, only="servers")) == ["servers"]


def test_a_few_numbered_columns_are_outputs_unless_they_are_named_as_runs():
    assert list(read("queue1,queue2\n1,5\n4,2\n")) == ["queue1", "queue2"]


@pytest.mark.parametrize(
    ("times", "durations"),
    [
        (["2024-01-31 23:59:30", "2024-02-01 00:00:00.5", "2024-02-01T00:02"], [30.5, 119.5]),
        (
            ["2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+02:00", "2024-03-31T01:00:05Z"],
            [60, 5],
        ),
        (["31/01/2024 23:59", "01/02/2024 00:01", "01/02/2024 00:02"], [120, 60]),
        (["1/2/24 11:59 PM", "1/3/24 12:01 AM", "1/3/24 1:01 PM"], [120, 46800]),
        (["01.02.2024", "02.02.2024", "04.02.2024"], [86400, 172800]),
        (["2024/12/31", "2025/01/01", "2025/01/03"], [86400, 172800]),
        (["1 Feb 2024 9:00", "1 Feb 2024 9:30", "1 February 2024 9:31"], [1800, 60]),
        (["23:58:00", "23:59:30", "0:01:10"], [90, 100]),
        (["0 days 23:00:00", "1 days 01:00:00", "25:00:10"], [7200, 10]),
    ],
)
@pytest.mark.parametrize(("name", "options"), [("time", {}), ("when", {"time_column": "when"})])
def test_dates_and_clock_times_are_seconds(times, durations, name, options):
    content = table(f"{name},busy", zip(times, [1, 0, 1], strict=True))
    assert read(content, **options) == {"busy": [([1, 0], durations)]}


def test_a_rising_column_is_the_time_or_is_asked_about():
    rows = [(n * n, n % 3) for n in range(12)]
    held = {"stock": [([n % 3 for n in range(11)], list(range(1, 22, 2)))]}
    assert read(table("time_min,stock", rows), value_column="stock") == held
    with pytest.raises(UsageError, match="'when' only ever rises, so it may be the time"):
        read(table("when,stock", rows), value_column="stock")
    assert read(table("when,stock", rows), time_column="when") == held


def test_a_duration_that_is_named_as_a_time_is_an_output():
    assert list(read(table("time_min,stock", [(n * n % 7, n * n % 5) for n in range(12)]))) == [
        "time_min",
        "stock",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WIDE.replace("1.5", "oops"), "line 2, column 'run1': 'oops' is not a number"),
        ("oops,2\n1.5,3\n2.5,1\n", "line 1, column 1: 'oops'"),
        ("x\n1.5\n1_0\n", "line 3, column 'x': '1_0'"),
        ("x\n1.5\n1e200\n", "line 3, column 'x': '1e+200' is too large"),
        ("x,y\n1.5,2\n3,1,4\n", "line 3: it has more cells"),
        ("r1;r2\n1,5;2,5\n3.5;1\n", "line 3, column 'r1': '3.5'"),
        ("x\n1.5\n2\ninf\n", "line 4, column 'x': 'inf' is infinite"),
        ("run,x\n1,2.5\n1,3\n2,NA\n2,NA\n", "replication 2 has no data in column 'x'"),
        ("t,n\n0,1\n1,\n3,2\n7,\n8,1\n", "If the level is unchanged there, fill it in"),
        ("time,n\n2024-01-01,1\nsoon,2\n2024-01-02,1\n", "column 'time'"),
        (gzip.compress(WIDE.encode(), mtime=0)[:-9], "damaged or cut short"),
        ("x\ty\n1,234\t2\n", "line 2: '1,234' may be 1234 or 1.234"),
        ("1,5\n2,25\n", "line 1: '1,5' may be one number or two"),
        ('x,y\n1.5,"2\n3,4\n', "line 2: a quotation mark is misplaced, or not closed"),
        (WIDE + WIDE, "line 5: the header comes again"),
        ("run,x\n1,2.5\n,3\n", "line 3, column 'run': the cell is empty"),
        ("t,n\n0,1\n5,2\n3,1\n", "line 4: the time goes back"),
        ("step,x\n1,1.5\n2,2\n1,1\n", "line 4: column 'step' goes back"),
        ("t,wait\n0,1.5\n1,2\n5,1\n", "--time-column none"),
        ("run,kind,x\n1,a,5\n1,b,2\n1,a,5\n1,b,3\n", "'kind' sorts the rows into kinds"),
        ("run,trial,x\n1,1,5\n1,2,2\n2,1,5\n", "Choose one with --replication-column"),
        ("5.5,2,7\n1,4,1\n", "either may be the replications"),
        ("wait,time\n1,5\n4,2\n", "give --time-column none"),
        ("", "holds no data"),
        ("a,b\n", "no numbers"),
        (b"PK\x03\x04", "workbook"),
        (b"x\n1\n2\x00\n", "line 3: it holds binary data"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(content, message):
    with pytest.raises(UsageError) as error:
        read(content)
    assert "f0.csv" in str(error.value)
    assert message in str(error.value)


def test_the_limits_are_refused_and_documented():
    page = (Path(__file__).parents[3] / "docs/analyze.md").read_text()
    with pytest.raises(UsageError, match=f"line 2, .* limit of {limits.MOST_COLUMNS:,}"):
        read("x\n" + "1.5," * (limits.MOST_COLUMNS + 1))
    with pytest.raises(UsageError, match=f"limit is {limits.MOST_VALUES:,}"):
        read("1.5," * 50_000 + "\n1.5,2" * 5000)
    with open("huge.csv", "wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(UsageError, match="limit is 2 GB"):
        mrip.analyze("huge.csv")
    assert all(each in page for each in ("2 GB", "100,000 columns", "200 million"))


def test_an_endless_file_is_refused():
    with pytest.raises(UsageError, match="binary data"):
        decoding.read_text(Path("/dev/zero"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "name", ["café", "°C", "€", "“½”", "a\xa0b", "Größe (µs)", "coding: ascii"]
)
@pytest.mark.parametrize("before", [0, 100_000])
def test_a_name_keeps_its_letters_or_has_them_spelled_out(encoding, name, before):
    lines = ["1.5,2"] * before + [name, "1"]
    Path("f.csv").write_bytes("\n".join(lines).encode(encoding))
    if before and encoding == "cp1252":  # nothing at the start of the file tells it from UTF-8
        lines[before] = name.encode(encoding).decode(errors="backslashreplace")
    assert decoding.read_text(Path("f.csv")).decode().split("\n") == lines


def test_short_rows_cannot_be_filled_out_to_a_vast_table():
    with pytest.raises(UsageError, match="far fewer than 5,000 cells"):
        read(",".join(f"r{n}" for n in range(5000)) + "\n" + "1.5,2\n" * 10_000)


def test_files_with_other_outputs_are_refused():
    with pytest.raises(UsageError, match=r"f1\.csv has no data in column 'x'"):
        read("x\n1\n", "y\n1\n")


def test_a_decimal_mark_and_a_fault_are_found_far_down():
    content = "r1;r2\n" + "1;2\n" * 100_000 + "0,5;3\n"
    assert read(content)["value"][0][-2:] == [1, 0.5]
    with pytest.raises(UsageError, match="line 100003, column 'r2': 'x'"):
        read(content + "1;x\n")


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e100, 1e100)] * 3), min_size=1, max_size=30),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Résultats", "# made in 2024, twice"]),
    chunk=st.sampled_from([7, 100, 2**18]),
)
def test_any_numbers_come_back_bit_for_bit(rows, style, encoding, ending, title, chunk):
    delimiter, mark = style
    lines = [delimiter.join(f"{value:.17e}".replace(".", mark) for value in row) for row in rows]
    content = ending.join([title, delimiter.join(["run1", "run2", "run3"]), *lines, ""])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "CHUNK", chunk)
        assert read(content.encode(encoding)) == {"value": np.array(rows).T.tolist()}


@given(
    row=st.integers(0, 18),
    column=st.integers(0, 2),
    bad=st.sampled_from(["x", "-inf", "1.2.3", "#DIV/0!", "--1", "1e"]),
)
def test_a_spoilt_cell_is_found_wherever_it_is(row, column, bad):
    cells = np.random.default_rng(0).normal(size=(20, 3)).astype(str)
    cells[row, column] = bad
    with pytest.raises(UsageError, match=f"line {row + 2}, column 'r{column}': '{bad}'"):
        read("\n".join(["r0,r1,r2", *map(",".join, cells)]))


PIECES = [*'0127.,,;\t \n\n\n"#-e', "run", "time", "nan", "é", "step", "²"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), min_size=10))
def test_any_text_gives_numbers_or_a_message_that_names_the_file(contents):
    for content in contents:
        try:
            found = [each.outputs.values() for each in recorded(content).replications]
            sound = found and all(np.isfinite(s.values).all() for each in found for s in each)
        except UsageError as error:
            sound = "f0.csv" in str(error)
        assert sound, content


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("avg wait  queue\n3.5 50\n2.5 51\n", {"avg wait": [[3.5, 2.5]], "queue": [[50, 51]]}),
        ("order,wait\n#1,3\nA2,4\n#3,9\n# a note\nA4,7\n", {"wait": [[3, 4, 9, 7]]}),
        ("name,wait\nann,NA\nbob,\ncy,3\ndi,4\ned,8\n", {"wait": [[3, 4, 8]]}),
        ("wait,route\n3.5,a;b\n2.5,a;c\n4.5,b;c\n", {"wait": [[3.5, 2.5, 4.5]]}),
        ("lp__,a,A\n1,2.5,3\n2,1.5,5\n", {"a": [[2.5, 1.5]], "A": [[3, 5]]}),
        ("# RStan\nlp__,mu\n1,9\n# Adaptation terminated\n1,2\n3,4\n", {"mu": [[2, 4]]}),
    ],
)
def test_text_that_looks_like_layout_is_read_as_text(content, expected):
    assert read(content) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("avg wait queue\n3.5 50\n2.5 51\n", "line 1: the header has more words"),
        ("a b c\n3 50 100\n4    101\n2 51 99\n", "line 3: a cell is missing"),
        ("# x\n# TimeStep Number-of-rows\n# Row c_t\n10 2\n1 3.5\n2 4.5\n", "scalar mode"),
    ],
)
def test_cells_that_spaces_cannot_place_are_refused(content, message):
    with pytest.raises(UsageError, match=message):
        read(content)
