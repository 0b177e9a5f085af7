"""Scouts and replications are placed so that neither waits behind the other."""

from types import SimpleNamespace
from unittest.mock import Mock

from mrip.workers.engines.base import Activity
from mrip.workers.engines.ray.cohort import ShardedCohort
from mrip.workers.engines.ray.pool import WorkerPool
from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Reply, Report


def pool_of(workers):
    driver = Mock()
    pool = WorkerPool(driver, Mock(), Activity(), workers, workers)
    pool.start()
    return pool, driver


def opened(pool, name, replications):
    cohort = Cohort(SimpleNamespace(), 1, replications, name=name)
    sharded = ShardedCohort(cohort, None, pool.slots, pool.takers)
    sharded.queue(Advance(name, AdvanceRequest(8)))
    return sharded


def holder(pool, name):
    [slot] = [slot for slot in pool.slots if slot.of_cohort(name)]
    return slot


def test_a_scout_has_one_of_many_workers_to_itself():
    pool, _ = pool_of(16)
    opened(pool, "scout", 1)
    opened(pool, "run", 64)
    assert holder(pool, "scout").replications == 1
    assert max(slot.replications for slot in pool.slots) == 5


def test_a_scout_does_not_take_one_of_two_workers_from_the_replications():
    pool, _ = pool_of(2)
    opened(pool, "scout", 1)
    opened(pool, "run", 64)
    assert sorted(slot.replications for slot in pool.slots) == [32, 33]


def test_the_scouts_of_scenarios_run_side_by_side():
    pool, _ = pool_of(16)
    for index in range(12):
        opened(pool, f"{index} scout", 1)
        opened(pool, f"{index}", 64)
    assert len({holder(pool, f"{index} scout") for index in range(12)}) == 12


def test_the_first_worker_that_is_up_starts_the_scout():
    pool, driver = pool_of(16)
    opened(pool, "scout", 1)
    opened(pool, "run", 64)
    first = next(slot for slot in pool.slots if not slot.of_cohort("scout"))
    driver.answers.return_value = [(first.actor, ("node", "marker"))]
    pool.collect()
    [call] = driver.work.call_args_list
    actor, _, cohorts = call.args
    assert (actor, cohorts) == (first.actor, ["scout"])
    assert sum(slot.replications for slot in pool.slots) == 65


def answer(pool, name):
    """Have every worker report on the cohort's request, at a second for each replication."""
    for slot in pool.slots:
        for shard in slot.of_cohort(name):
            checksums = dict.fromkeys(shard.numbers, 0)
            report = Report(shard.name, checksums=checksums, seconds=len(shard.numbers))
            slot.receive(Reply([report], 1, None, report.seconds))


def test_the_worker_of_a_scout_takes_its_share_of_a_long_run_only_afterwards():
    pool, _ = pool_of(16)
    opened(pool, "scout", 1)
    run = opened(pool, "run", 64)
    for slot in pool.slots:
        slot.node = "node"
    for target in (16, 32):
        run.queue(Advance("run", AdvanceRequest(target, horizon=10_000)))
        answer(pool, "run")
        run.delivery()
    run.rebalance(pool.slots, Mock())
    assert holder(pool, "scout").replications == 1

    answer(pool, "scout")
    run.rebalance(pool.slots, Mock())
    assert holder(pool, "scout").backlog == 4
