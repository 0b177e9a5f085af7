import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrip import UsageError
from tests.orchestrator.readers.reading import omitted, outputs, recorded

VECTORS = """\
version 3
run General-0-20240101
attr configname General
attr iterationvars ""
config network Shop

vector 0 Shop.desk length:vector ETV
attr interpolationmode sample-hold
attr title "queue \\"length\\", vector"
vector 1 Shop.desk "time waited:vector" TV
attr interpolationmode none
0\t1\t0\t2
1\t0.5\t7.25
0\t4\t1.5\t3
1\t2\t0.5
0\t9\t4\t0
"""


LENGTH, WAITED = "Shop.desk.length", "Shop.desk.time waited"


def vec(*contents, **options):
    return recorded(*contents, suffix=".vec", **options)


def one(attributes, values=(2, 3, 7), times=(0, 1, 4), **options):
    lines = ["vector 0 net x TV", *(f"attr {attribute}" for attribute in attributes)]
    lines += [f"0 {time} {value}" for time, value in zip(times, values, strict=True)]
    return vec("\n".join([*lines, ""]), **options)


def test_each_run_is_a_replication_and_each_vector_an_output():
    assert outputs(vec(VECTORS + VECTORS.replace("7.25", "8"))) == {
        LENGTH: [([2, 3], [1.5, 2.5])] * 2,
        WAITED: [[7.25, 0.5], [8, 0.5]],
    }


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        (["timeWeighted 0"], [2, 3, 7]),
        (["enum A=2,B=3", "interpolationmode none"], [2, 3, 7]),
        (["enum A=2,B=3"], ([2, 3], [1, 3])),
        (["timeWeighted 1"], ([2, 3], [1, 3])),
        (["interpolationmode backward-sample-hold"], ([3, 7], [1, 3])),
    ],
)
def test_a_vector_is_averaged_as_its_attributes_say(attributes, expected):
    assert outputs(one(attributes)) == {"net.x": [expected]}


def test_a_count_with_no_mode_that_moves_by_ones_is_averaged_over_time():
    busy = one([], values=(0, 1, 0, 1, 0), times=(0, 9, 10, 19, 20))
    assert outputs(busy) == {"net.x": [([0, 1, 0, 1], [9, 1, 9, 1])]}


@pytest.mark.parametrize(
    ("values", "times"), [((2.5, 3, 7), (0, 1, 4)), ((2, 3, 7), (0, 2, 4)), ((5, 5, 5), (0, 1, 4))]
)
def test_records_with_no_mode_count_once_if_fractional_regular_or_constant(values, times):
    assert outputs(one([], values, times)) == {"net.x": [list(values)]}


def test_other_whole_numbers_with_no_mode_are_asked_about():
    with pytest.raises(UsageError, match=r"two averages.*--time-column time"):
        one([])
    assert outputs(one([], time_column="none")) == {"net.x": [[2, 3, 7]]}
    assert outputs(one([], time_column="time")) == {"net.x": [([2, 3], [1, 3])]}


def test_a_vector_that_may_be_averaged_either_way_does_not_stop_the_others():
    recording = vec(VECTORS.replace("attr interpolationmode sample-hold\n", ""))
    assert recording.names == [WAITED]
    assert "two averages" in omitted(recording)


def test_the_time_column_does_not_overrule_a_mode():
    for choice in ("time", "none"):
        assert outputs(vec(VECTORS, time_column=choice)) == outputs(vec(VECTORS))


def test_a_linear_vector_has_the_mean_and_the_variance_of_its_line():
    [(values, durations)] = outputs(one(["interpolationmode linear"]))["net.x"]
    line = np.interp(np.arange(0.00005, 4, 0.0001), [0, 1, 4], [2, 3, 7])
    for power in (1, 2):
        ours = np.average(np.power(values, power), weights=durations)
        assert ours == pytest.approx((line**power).mean())


def test_the_time_for_which_a_held_vector_is_nan_is_left_out_and_said():
    recording = one(["interpolationmode sample-hold"], (2, "nan", 3, 0), (0, 1, 4, 6))
    assert outputs(recording) == {"net.x": [([2, 3], [1, 2])]}
    assert "a time of 3 in all, which is 50%" in omitted(recording)


@pytest.mark.parametrize(
    ("other", "warning"),
    [
        ("".join(line for line in VECTORS.splitlines(True) if line[0] != "1"), "has no data"),
        (VECTORS.replace("7.25", "inf"), "f1.vec, line 13: .* not a finite number"),
    ],
)
def test_an_unusable_vector_does_not_stop_the_others(other, warning):
    assert vec(VECTORS, other).names == [LENGTH]
    with pytest.raises(UsageError, match=warning):
        vec(VECTORS, other, only=WAITED)


def test_a_whole_last_line_needs_no_end():
    recording = vec(VECTORS.rstrip())
    assert outputs(recording) == outputs(vec(VECTORS))
    assert not omitted(recording)


@pytest.mark.parametrize("line", ["1", "1\t5", "1\t5\t0", "1\t5\t0.", "1\t5\t1.5e-", "0\t9\t5"])
def test_a_half_written_line_is_left_out(line):
    recording = vec(VECTORS + line)
    assert outputs(recording) == outputs(vec(VECTORS))
    assert "half-written" in omitted(recording)


def test_a_file_with_no_vectors_is_refused():
    with pytest.raises(UsageError, match="hold no vectors"):
        vec("")


def run(load, seedset):
    lines = f"itervar load {load}\nattr seedset {seedset}\nconfig **.load {load}\nconfig"
    return VECTORS.replace("config ", f"{lines} ", 1)


def test_iteration_variables_are_asked_about_and_then_split():
    runs = run(0.5, 0) + run(0.5, 1) + run(0.75, 0)
    with pytest.raises(UsageError, match=r"their load is '0\.5' and '0\.75'.* --group-column load"):
        vec(runs)
    split = vec(runs, group_column="load").replications
    scenarios = [(replication.params, replication.seed) for replication in split]
    assert scenarios == [({"load": 0.5}, "0"), ({"load": 0.5}, "1"), ({"load": 0.75}, "0")]
    assert len(vec(runs, group_column="none").replications) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7.25", "7.25 1", "f1.vec, line 13: it must have 3 numbers"),
        ("7.25", "x", "f1.vec, line 13: .* not three or four numbers"),
        ("9\t4\t0", "9\t4", "f1.vec, line 16: it must have 4 numbers"),
        ("9\t4\t0", "9\t1\t0", "f1.vec, line 16: the time goes back"),
        ("1\t2\t", "5\t2\t", "f1.vec, line 15: vector 5 has not been declared"),
        ("vector 1", "vector 0", "f1.vec, line 10: vector 0 is declared a second time"),
        (" TV", " XY", "f1.vec, line 10: a vector needs"),
        ("config network", "scalar network", "f1.vec, line 5: .* no line of an OMNeT"),
        ("configname General", "configname Busy", "--group-column configname"),
        ("network Shop", "network Mall", "their network is 'Shop' and 'Mall'"),
        ("mode none", "mode spline", "no interpolation mode 'spline'"),
        ('vars ""', 'vars "$load=2"', "not replications of one experiment"),
    ],
)
def test_a_fault_in_a_vector_file_is_named(old, new, message):
    with pytest.raises(UsageError, match=message):
        vec(VECTORS, VECTORS.replace(old, new))


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(-1e100, 1e100)), min_size=1))
def test_vectors_come_apart_however_they_are_interleaved(records):
    lines = [f"vector {n} net v{n} ETV\nattr interpolationmode none" for n in range(3)]
    lines += [f"{n} {event} {event} {value!r}" for event, (n, value) in enumerate(records)]
    expected = {f"net.v{n}": [[v for m, v in records if m == n]] for n, _ in records}
    assert outputs(vec("\n".join([*lines, ""]))) == expected


EXPORT = """\
run,type,module,name,attrname,attrvalue,value,vectime,vecvalue
General-0,runattr,,,configname,General,,,
General-0,scalar,Shop.desk,served:count,,,2,,
General-0,vector,Shop.desk,length:vector,,,,"0 1.5 4","2 3 0"
General-0,attr,Shop.desk,length:vector,interpolationmode,sample-hold,,,
General-0,vector,Shop.desk,time waited:vector,,,,0.5 2,7.25 0.5
"""


def test_an_export_of_scavetool_reads_as_the_vector_file():
    twice = EXPORT + EXPORT.partition("\n")[2].replace("General-0", "General-1")
    assert outputs(recorded(twice)) == outputs(vec(VECTORS * 2))
    with pytest.raises(UsageError, match="row 3: vectime and vecvalue"):
        recorded(EXPORT.replace("2 3 0", "2 3"))
