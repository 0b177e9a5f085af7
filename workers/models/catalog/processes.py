"""Artificial processes with known answers. A to F are from the paper in algorithms/ks/rule.py."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from mrip.algorithms.arrays import Floats

from .blocks import sizes, times


def process_a(rng: Generator, start: float = 10.0, transient: float = 100.0) -> Iterator[Floats]:
    """Noise around a mean that falls in a straight line to 0."""
    for t in times():
        yield start * np.maximum(1 - t / transient, 0) + rng.standard_normal(len(t))


def process_b(rng: Generator, start: float = 10.0, transient: float = 100.0) -> Iterator[Floats]:
    """Noise whose spread falls in a straight line to 1."""
    for t in times():
        yield (1 + (start - 1) * np.maximum(1 - t / transient, 0)) * rng.standard_normal(len(t))


def process_c(rng: Generator, start: float = 10.0, transient: float = 100.0) -> Iterator[Floats]:
    """Noise around a mean that decays exponentially to 0."""
    for t in times():
        yield start * 0.05 ** (t / transient) + rng.standard_normal(len(t))


def process_d(rng: Generator, start: float = 100.0) -> Iterator[Floats]:
    """An ARMA(5, 5) process, started far above its mean."""
    from scipy.signal import lfilter, lfiltic

    lags = 0.5 ** np.arange(1, 6)
    mean = 32.0
    moving = np.append(1, lags)
    regressive = np.append(1, -lags)
    memory = lfiltic(moving, regressive, np.full(5, start - mean))
    for size in sizes():
        block, memory = lfilter(moving, regressive, rng.standard_normal(size), zi=memory)
        yield mean + np.asarray(block, np.float64)


def process_e(rng: Generator, amplitude: float = 1.0, period: float = 50.0) -> Iterator[Floats]:
    """Noise around a sine wave."""
    for t in times():
        yield amplitude * np.sin(2 * np.pi * t / period) + rng.standard_normal(len(t))


def process_f(rng: Generator, growth: float = 0.01) -> Iterator[Floats]:
    """Noise whose spread grows for ever, around the mean of process A."""
    for t in times():
        yield 10 * np.maximum(1 - t / 100, 0) + growth * t * rng.standard_normal(len(t))


def ar1(
    rng: Generator, phi: float = 0.995, mean: float = 100.0, start: float = 0.0
) -> Iterator[Floats]:
    """A first-order autoregression with standard normal noise."""
    from scipy.signal import lfilter

    memory: Any = np.array([phi * (start - mean)])
    for size in sizes():
        block, memory = lfilter([1.0], [1.0, -phi], rng.standard_normal(size), zi=memory)
        yield mean + np.asarray(block, np.float64)


def slow_decay(rng: Generator, height: float = 5.0, scale: float = 1000.0) -> Iterator[Floats]:
    """10 + height * exp(-t / scale) + noise: a transient that the KS rule alone misses."""
    for t in times():
        yield 10 + height * np.exp(-t / scale) + rng.standard_normal(len(t))


def random_walk(rng: Generator) -> Iterator[Floats]:
    """Steps of +1 or -1."""
    position = 0.0
    for size in sizes():
        block = position + np.cumsum(2.0 * rng.integers(2, size=size, dtype=np.int8) - 1)
        position = block[-1]
        yield block
