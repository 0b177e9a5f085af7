"""Array types, their plainest statistics, and the seeded draws that the algorithms make."""

import datetime
import hashlib
import struct
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Seed: TypeAlias = int | np.random.Generator | None

TIME_ADVICE = (
    "Give a time as a number in a unit of your choice, such as wait / np.timedelta64(1, 's'), "
    "and subtract a start from a date first"
)
_TIMES = (np.timedelta64, np.datetime64, datetime.timedelta, datetime.date)


def holds_times(data: object) -> bool:
    """Whether there are dates or time spans, which NumPy would cast to counts of their own unit."""
    try:
        array = np.asarray(data)
    except (TypeError, ValueError):
        return False
    if array.dtype.kind == "O":
        return any(isinstance(item, _TIMES) for item in array.flat)
    return array.dtype.kind in "mM"


def finite(data: ArrayLike, what: str, *, dimensions: int) -> Floats:
    """Return `data` as floats, or say why it cannot be analysed."""
    if isinstance(data, np.ma.MaskedArray) and np.ma.getmaskarray(data).any():
        raise ValueError(f"{what} must have no masked values")
    if holds_times(data):
        raise ValueError(f"{what} must be real numbers, not dates or time spans. {TIME_ADVICE}")
    try:
        # Casting would drop an imaginary part with no more than a warning.
        array = None if np.iscomplexobj(data) else np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        array = None
    if array is None:
        rows = ", in rows of equal length" if dimensions > 1 else ""
        raise ValueError(f"{what} must be real numbers{rows}")
    if array.ndim != dimensions:
        raise ValueError(f"{what} must have {dimensions} dimension(s), not shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, but there is a NaN or an infinity")
    return array


def uniform(*key: float) -> float:
    """A draw from (0, 1) that depends on the key alone, and so not on what was drawn before."""
    digest = hashlib.blake2b(struct.pack(f"<{len(key)}d", *key), digest_size=6).digest()
    return (int.from_bytes(digest, "little") + 0.5) / 2**48


def average(values: Floats, weights: Floats) -> Floats:
    """The weighted mean over the first axis, exact for a constant.

    It avoids BLAS, whose last digits depend on the number of threads.
    """
    shifted = np.einsum("k,k...->...", weights, values - values[-1])
    return np.asarray(values[-1] + shifted / weights.sum())


def normal_scores(values: Floats) -> Floats:
    """The standard normal quantile of each value's rank, with ties sharing theirs."""
    from scipy.special import ndtri

    # SciPy ranks only in scipy.stats, which is slow to import.
    ordered = np.sort(values)
    twice = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")
    return np.asarray(ndtri(twice / (2 * len(values))))
