"""Finding the period of a cycle, from values at irregular instants."""

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats

# The instants are rounded to a lattice of at most this many points, for the Fourier transform.
LATTICE = 2**20
# With fewer turns a cycle cannot be told from an output that wanders.
FEWEST_TURNS = 8
# In noise, the power at a frequency exceeds this many times the median of its neighbours' with a
# chance of 2 ** -50. That leaves room for a million frequencies, and for a median of only eight.
PROMINENCE = 50
# A cycle that is not a sine wave may be strongest at a multiple of its frequency, up to this one.
HARMONICS = 4


def find_period(
    instants: Floats, values: Floats, resolution: float, *, prominent: bool
) -> float | None:
    """The period of the strongest cycle in the values. None is sought under twice `resolution`.

    Where a cycle is not known to be there, it must be `prominent` beside the frequencies around
    it. Else it need only explain more of the values than noise could.
    """
    if not len(instants) or not instants[-1] > instants[0]:
        return None
    step = max(resolution, float(instants[-1] - instants[0]) / LATTICE)
    places = np.rint((instants - instants[0]) / step).astype(np.intp)
    turns = _turns(places, values - values.mean(), prominent)
    return float(places[-1] * step / turns) if turns else None


def _turns(places: NDArray[np.intp], values: Floats, prominent: bool) -> float | None:
    """How many times the cycle repeats between the first place and the last."""
    from scipy.fft import next_fast_len, rfft

    noise = float(values @ values)
    size = 2 * next_fast_len(int(places[-1]) + 1, real=True)
    power = np.abs(rfft(np.bincount(places, values), size)) ** 2
    fewest = 2 * FEWEST_TURNS if prominent else 3
    if not noise or len(power) <= fewest:
        return None

    def stands_out(index: int) -> bool:
        if not prominent:  # pure noise gives a power of `noise`, times an exponential variable
            return bool(power[index] > noise * np.log(1000 * len(power)))
        around = power[index - min(index // 2, 256) : index + min(index // 2, 256)]
        return bool(power[index] > PROMINENCE * np.median(around))

    peak = fewest + int(power[fewest:].argmax())
    if not stands_out(peak):
        return None
    fractions = (n for n in range(HARMONICS, 1, -1) if peak >= n * fewest)
    harmonic = next((n for n in fractions if stands_out(round(peak / n))), 1)
    candidates = (peak + np.linspace(-1, 1, 81)) / size
    best = max(candidates[candidates <= 0.5], key=lambda f: _explained(places, values, f))
    return float(best * places[-1] / harmonic)


def _explained(places: NDArray[np.intp], values: Floats, frequency: float) -> float:
    """The sum of squares that a sine wave accounts for."""
    angles = 2 * np.pi * frequency * places
    basis = np.column_stack((np.ones(len(places)), np.cos(angles), np.sin(angles)))
    return float(np.linalg.norm(basis @ np.linalg.lstsq(basis, values, rcond=1e-6)[0]))
