from pathlib import Path

import openpyxl
import pytest

from mrip import UsageError
from mrip.orchestrator.readers.scenarios import read_scenarios

PARAMETERS = ["staff", "arrival_rate", "policy"]
CLEAN = "staff,arrival_rate\n1,0.5\n2000,1.25\n"
ROWS = [{"staff": "1", "arrival_rate": "0.5"}, {"staff": "2000", "arrival_rate": "1.25"}]


def read(content, *, takes_any=False):
    Path("s.csv").write_text(content, encoding="utf-8")
    return read_scenarios(Path("s.csv"), PARAMETERS, takes_any=takes_any)


@pytest.mark.parametrize(
    "content",
    [
        f"Staffing options,\n,\n{CLEAN}",
        f"More staff\nMade on 3 May, 2024\n{CLEAN}# the end",
        CLEAN.replace("staff,arrival_rate", "STAFF, Arrival rate"),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", "  ")),
        "staff;arrival_rate\n1;0,5\n2.000;1,250",
        "| staff | arrival_rate |\n|---|--:|\n| 1 | 0.5 |\n| 2 000 | 1.25 |\n",
        'Remarks,staff,arrival_rate\n,1,0.5\n"more,\nand faster",2000,1.25\n',
        "staff,arrival_rate,Aim\n1,0.5,as it is today\n2000,1.25,growth\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_a_clean_one(content):
    assert read(content) == ROWS


@pytest.mark.parametrize("values", [["fifo", "short first"], ["#ff0000", "(1,2)", "007", "NA"]])
def test_a_single_column_of_text_stays_text(values):
    content = "\n".join(["Options", "Policy", *values])
    assert read(content) == [{"policy": value} for value in values]


def test_a_name_stays_text_and_an_empty_cell_has_no_key():
    rows = read("Name;staff;arrival_rate\ntoday\n1,50;;0,5\nTRUE;2;\n;3;1\n")
    assert rows == [
        {"name": "today"},
        {"name": "1,50", "arrival_rate": "0.5"},
        {"name": "TRUE", "staff": "2"},
        {"staff": "3", "arrival_rate": "1"},
    ]


def test_a_model_that_takes_any_parameter_gets_every_column():
    assert read("Title\nbeds,Ward\n1,a\n", takes_any=True) == [{"beds": "1", "Ward": "a"}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("staff,polcy\n1,first come first served\n", "'polcy'. Did you mean policy"),
        ("Staffing,\nstaf,notes\n1,a\n", "'staf'. Did you mean staff"),
        ("staff,discipline\n1,fifo\n", "no parameter 'discipline'.* name it 'notes'"),
        ("staff,Staff\n1,2\n", "two columns are named"),
        ("staff policy\n1\n2 a\n", "line 2: a value is missing"),
        ("name,staff\na,1\nb,2\nTotal,3\n", "line 4: .* a row of totals"),
        ("name,notes\ntoday,a\n", "no column is named after a parameter"),
        (CLEAN + "3,0,5\n", "line 4: .* needs quotes"),
        (CLEAN + CLEAN, "line 4: the header comes again"),
        ('staff,policy\n1,"a\n2,b\n', "line 2: a quotation mark"),
        ("staff\n", "one for each scenario"),
        ("", "one for each scenario"),
        pytest.param("staff\n" + "1\n" * 10_001, "limit of 10,000", id="too many"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(UsageError, match=message):
        read(content)


def test_a_workbook_is_read_from_the_sheet_that_names_the_parameters():
    book = openpyxl.Workbook()
    for number in range(20):
        book.active.append(["Costs", number])
    sheet = book.create_sheet("Options")
    for row in [["Staffing"], [], ["Staff", "Arrival rate"], [1, 0.5], [2000, 1.25]]:
        sheet.append(row)
    book.save("s.xlsx")
    assert read_scenarios(Path("s.xlsx"), PARAMETERS) == ROWS

    book.copy_worksheet(sheet)
    book.save("s.xlsx")
    with pytest.raises(UsageError, match="any of the sheets 'Options', 'Options Copy'"):
        read_scenarios(Path("s.xlsx"), PARAMETERS)


def test_a_point_beside_decimal_commas_in_a_workbook_is_refused():
    book = openpyxl.Workbook()
    for row in [["staff", "arrival_rate"], ["1", "0,5"], ["3.000", "1,25"]]:
        book.active.append(row)
    book.save("s.xlsx")
    with pytest.raises(UsageError, match=r"line 3: the point in '3\.000' may mark"):
        read_scenarios(Path("s.xlsx"), PARAMETERS)
