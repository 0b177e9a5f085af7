import pytest

from mrip.orchestrator.views import live


def output(**changes):
    return {
        "phase": "estimating",
        "unit": "observations",
        "length": 16_777_216,
        "warmup": 1_048_576,
        "estimates": {"mean": {"value": 9.0123, "low": 8.61, "high": 9.4623}},
        "share": 0.5,
        "seconds_left": 300,
        "edges": [0, *(2**power for power in range(1, 33))],
        "means": list(range(32)),
    } | changes


def progress(outputs, **changes):
    return {
        "name": "mm1",
        "activity": "",
        "elapsed": 12,
        "confidence": 0.95,
        "replications": 64,
        "workers": 2,
        "nodes": 1,
        "rate": 3_460_000,
        "waiting": None,
        "outputs": outputs,
    } | changes


def drawn(record, width=80, height=24):
    return [line.plain for line in live.frame(record, width, height).renderables]


def test_a_frame_says_where_an_output_stands():
    assert drawn(progress({"wait": output()}))[:6] == [
        "mrip mm1  12 s",
        "64 replications on 2 workers, 3.46 million observations/s",
        "",
        "wait  estimating  16,777,216 observations each, warm-up 1,048,576",
        "  mean 9.01, 95% interval 8.61 to 9.46 (±5%)",
        "  ━━━━━━━━━━━━──────────── 50% of the data needed, about 5 min left",
    ]


def test_a_plain_line_says_the_same():
    assert live.line(progress({"wait": output()})) == (
        "[12 s] 64 replications on 2 workers, 3.46 million observations/s; "
        "wait: estimating at 16,777,216 observations each, mean 9.01 ±5%, about 5 min left"
    )


def test_no_throughput_is_claimed_before_there_are_workers():
    record = progress({}, workers=0, rate=0, activity="starting workers")
    assert drawn(record)[1:] == ["64 replications", "starting workers"]


def test_only_a_finished_output_shows_a_full_bar():
    assert "━─ 99% of" in drawn(progress({"x": output(share=0.999)}))[5]
    assert drawn(progress({"x": output(share=1, seconds_left=0)}))[5].endswith(
        "━ 100% of the data needed"
    )


@pytest.mark.parametrize("cell", range(1, 32))
def test_the_cut_is_under_the_first_kept_cell_and_the_caption_stays(cell):
    means = [0] * cell + [1] * (32 - cell)
    *_, top, _, _, axis = drawn(progress({"x": output(warmup=2**cell, means=means)}))
    assert axis.index("↑ cut") == top.index("█")
    assert live.CAPTION in axis


def test_a_long_name_gives_way_to_the_figures():
    heading = drawn(progress({"n" * 99: output()}))[3]
    assert heading.startswith("n" * 12)
    assert heading.endswith("warm-up 1,048,576")


@pytest.mark.parametrize(("width", "height"), [(80, 24), (200, 60), (60, 12), (20, 6)])
@pytest.mark.parametrize("count", [1, 3, 40])
def test_a_frame_fits_the_screen(width, height, count):
    record = progress({f"待ち時間{'x' * 9 * n}": output() for n in range(count)})
    lines = live.frame(record, width, height).renderables
    assert len(lines) <= height
    assert max(line.cell_len for line in lines) <= min(width, 80)


def test_plots_give_way_before_outputs_and_the_rest_are_counted():
    four = "\n".join(drawn(progress({f"x{n}": output() for n in range(4)})))
    assert (four.count("estimating"), four.count("↑ cut")) == (4, 0)
    many = drawn(progress({f"x{n}": output() for n in range(40)}))
    assert many[-1] == f"and {40 - sum('estimating' in line for line in many)} more output(s)"


def test_a_hanging_model_is_pointed_out():
    record = progress({}, waiting={"replication": 7, "seconds": 30})
    assert drawn(record)[2] == (
        "no word for 30 s from the worker at replication 7; the model may hang"
    )
