"""Files that are parts of one run, and files that only look so."""

import polars as pl
import pytest

from mrip import UsageError
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.files import read_data
from tests.orchestrator.readers.reading import omitted, outputs, read, recorded, table


def energies(start, stop, shift=0):
    return [time * time % 7 + shift + 0.5 for time in range(start, stop)]


def part(start, stop, shift=0, header="time,energy", stamp=str):
    times = map(stamp, range(start, stop))
    return table(header, zip(times, energies(start, stop, shift), strict=True))


def xvg(start, stop):
    rows = part(start, stop).partition("\n")[2].replace(",", " ")
    return f'@ xaxis label "Time (ps)"\n@ s0 legend "energy"\n{rows}'


def lammps(start, stop):
    return "LAMMPS (made up)\n" + part(start, stop, header="Step,Energy").replace(",", " ")


def dated(start, stop):
    return part(start, stop, stamp=lambda day: f"2024-03-{day + 1:02}")


@pytest.mark.parametrize("written", [part, xvg, lammps, dated])
@pytest.mark.parametrize("overlap", [0, 1, 3])
def test_parts_are_joined_with_each_time_once(written, overlap):
    recording = recorded(written(0, 10 + overlap), written(10, 20 + overlap), written(20, 25))
    assert outputs(recording) == {"energy": [energies(0, 25)]}
    assert (f"{2 * overlap} row(s)" in omitted(recording)) == (overlap > 0)


def test_the_later_part_is_kept_where_two_overlap():
    assert read(part(0, 12), part(9, 20, 1)) == {"energy": [energies(0, 9) + energies(9, 20, 1)]}


def test_the_parts_of_one_run_may_have_any_names():
    assert read(part(10, 20), part(20, 21), part(0, 10)) == {"energy": [energies(0, 21)]}


def test_several_runs_may_each_be_in_parts():
    files = [part(0, 10), part(10, 20), part(0, 12, 1), part(12, 20, 1)]
    assert read(*files) == {"energy": [energies(0, 20), energies(0, 20, 1)]}


def test_a_level_is_held_across_the_joint():
    files = ["t,queue\n0,1\n3,2\n4,1\n", "t,queue\n6,0\n7,1\n"]
    assert read(*files, time_column="t") == {"queue": [([1, 2, 1, 0], [3, 1, 2, 1])]}


def test_data_frames_are_joined_as_files_are():
    frames = [pl.read_csv(text.encode()) for text in (part(0, 10), part(10, 20))]
    assert outputs(read_data(frames, AnalysisOptions())[0]) == {"energy": [energies(0, 20)]}


@pytest.mark.parametrize(
    "spans", [[(0, 10), (0, 10), (10, 20), (10, 20)], [(0, 10), (10, 20), (30, 40)]]
)
def test_parts_that_make_no_whole_runs_are_refused(spans):
    files = [part(start, stop) for start, stop in spans]
    with pytest.raises(UsageError, match=r"follow on.*--replication-column file"):
        read(*files)
    assert len(read(*files, replication_column="file")["energy"]) == len(files)


@pytest.mark.parametrize("span", [(0, 10), (1, 12), (7, 10), (40, 50)])
def test_files_whose_times_do_not_follow_on_are_replications(span):
    assert read(part(0, 10), part(*span, 1)) == {"energy": [energies(0, 10), energies(*span, 1)]}


@pytest.mark.parametrize(
    "options", [{"until": "end"}, {"group_column": "file"}, {"replication_column": "file"}]
)
def test_options_that_treat_each_file_as_a_run_keep_them_apart(options):
    expected = {"energy": [energies(0, 10), energies(10, 20)]}
    assert read(part(0, 10), part(10, 20), **options) == expected


def test_a_fault_is_named_by_its_own_file_and_line():
    with pytest.raises(UsageError, match=r"f1\.csv, line 3,"):
        read(part(0, 11), part(10, 20).replace("11,2.5", "11,inf"))
