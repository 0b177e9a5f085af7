"""The small series from which the report draws an output that was analysed by batch means."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mrip.algorithms.batch_means.chains import Chains, Path
from mrip.algorithms.batch_means.units import Batches
from mrip.algorithms.windows.sketch import QuantileFunction
from mrip.orchestrator.study.traces import BANDS, DRAWN, percentiles, short, tail

STRETCHES = 64
SHORTEST = 8


def traces(paths: Sequence[Path], length: float, kept: Batches | None) -> dict[str, Any]:
    records = min(len(path.values) for path in paths)
    if records < 4 * SHORTEST or not length:
        return {}
    ladder = np.unique(np.ceil(np.geomspace(1, records / SHORTEST, STRETCHES)))
    chains = Chains.of(paths[:DRAWN], np.append(0.0, length * ladder / ladder[-1]))
    filled = np.flatnonzero(chains.masses.all(axis=0))
    if not len(filled):
        return {}
    samples = [
        np.concatenate([chain.between(n, n + 1).sample(DRAWN) for chain in chains.runs])
        for n in filled.tolist()
    ]
    sums = chains.sums(lambda values: values)[:, filled]
    edges = np.append(chains.edges[filled], length)
    late = (kept.chains if kept else chains.since(chains.windows - 4)).sample
    drawn = {
        "edges": short(edges),
        "means": short(sums.sum(axis=0) / chains.masses[:, filled].sum(axis=0)),
        "instants": short((edges[1:] + edges[:-1]) / 2),
        "bands": short(np.array([np.quantile(sample, BANDS) for sample in samples]).T),
        "early": percentiles(samples[0]),
        "late": percentiles(late),
        "ks": [],
        "intervals": {},
    }
    if kept:
        drawn["tail"] = tail(QuantileFunction(late, np.ones(len(late))), len(late))
    return drawn
