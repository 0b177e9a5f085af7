"""Outputs that end, fall silent or appear late."""

import itertools

import pytest

import mrip
from mrip.orchestrator.study.steady.positions import LATEST_FIRST_RECORD, ReplicationPositions
from mrip.workers.messages import OutputReport
from tests.support import near, why


def run(model, params=None, **options):
    return mrip.run(model, params, **{"engine": "inline", "seed": 1, "replications": 32} | options)


def codes(result):
    return [(warning.code, warning.output) for warning in result.warnings]


def attended(*history):
    """From pairs of a checkpoint and the records that each replication had by then."""
    positions = ReplicationPositions(len(history[0][1]))
    for checkpoint, records in history:
        standings = {n: (checkpoint, count, float(count)) for n, count in enumerate(records)}
        positions.receive([OutputReport(False, standings=standings)], checkpoint)
    return positions


def test_a_pause_is_silence_only_once_it_is_long_beside_the_run_and_the_usual_rate():
    assert not attended((100, [100, 100]), (300, [100, 300])).silent()
    assert attended((100, [100, 100]), (400, [100, 400])).silent()
    assert not attended((100, [1, 1]), (400, [1, 4])).silent()


def test_an_output_with_no_records_is_awaited_for_a_while():
    assert not attended((LATEST_FIRST_RECORD, [0, 0])).silent()
    assert attended((2 * LATEST_FIRST_RECORD, [0, 0])).silent()


def test_an_ended_replication_ends_the_output_only_once_the_others_have_passed_it():
    positions = attended((100, [50, 40, 90]))
    assert not positions.exhausted([])
    assert not positions.exhausted([0])
    assert positions.exhausted([1])
    assert positions.exhausted([0, 1, 2])


def guest(rng, start=0, stop=None):
    """`guest` appears beside `host` in the blocks from `start` to `stop`."""
    for block in itertools.count():
        present = start <= block and (stop is None or block < stop)
        yield {"host": rng.random(50)} | ({"guest": 2 + rng.random(50)} if present else {})


def test_an_output_that_falls_silent_is_analysed_as_far_as_it_went():
    result = run(guest, {"stop": 10})
    assert codes(result) == [("silent", "guest")]
    assert result.outputs["guest"].length <= 500
    assert near(result.outputs["guest"].estimates["mean"], 2.5)
    assert result.outputs["host"].length < 10_000


def test_an_output_that_some_replications_never_give_has_no_estimate():
    result = run(lambda rng: guest(rng, stop=0 if rng.random() < 0.5 else None))
    assert (result.status, result.outputs["host"].status) == ("not_stationary", "converged")
    assert result.outputs["guest"].estimates == {}
    assert why(result, "guest")[1] == "SILENT"


@pytest.mark.parametrize("options", [{}, {"only": "guest"}])
def test_an_output_that_appears_late_is_analysed_in_full(options):
    result = run(guest, {"start": 5}, **options)
    assert (result.status, codes(result)) == ("converged", [])
    assert result.outputs["guest"].length >= 16_384 / 32
    assert near(result.outputs["guest"].estimates["mean"], 2.5)


def test_a_rare_output_is_not_taken_for_a_silent_one():
    def model(rng):
        while True:
            yield {"host": rng.random(50)} | ({"rare": rng.random()} if rng.random() < 0.5 else {})

    result = run(model, length={"rare": 200, "host": 1000})
    assert codes(result) == []
    assert result.outputs["rare"].length == 200


def finite(rng, least, spread=0):
    yield rng.random(least + rng.integers(spread + 1))


def test_a_model_that_ends_is_analysed_as_far_as_it_went():
    result = run(finite, {"least": 500})
    assert (result.status, codes(result)) == ("converged", [("model_ended", "value")])
    assert result.outputs["value"].length == 500
    assert near(result.outputs["value"].estimates["mean"], 0.5)


def test_replications_that_end_apart_are_analysed_over_the_length_they_share():
    sizes = []

    def model(rng):
        for block in finite(rng, 400, 400):
            sizes.append(len(block))
            yield block

    output = run(model).outputs["value"]
    assert 0.9 * min(sizes) <= output.length <= min(sizes)
    assert near(output.estimates["mean"], 0.5)


@pytest.mark.parametrize(
    ("least", "options", "status"),
    [(3, {}, "not_stationary"), (700, {"precision": "0.01%"}, "imprecise")],
)
def test_a_model_that_ends_too_soon_is_told_to_run_for_longer(least, options, status):
    result = run(finite, {"least": least}, **options)
    assert result.status == status
    assert why(result)[1] == "MODEL_ENDED"


def test_a_held_output_that_ends_just_at_the_length_is_counted_once():
    def shift(rng):
        durations = rng.random(3000)
        yield mrip.Hold(rng.random(3000), durations * 1000 / durations.sum())

    output = run(shift, length=1000).outputs["value"]
    assert (output.status, output.length) == ("converged", pytest.approx(1000))
    assert near(output.estimates["mean"], 0.5)
