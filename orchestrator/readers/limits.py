"""The greatest size of recorded output, all of which is held in memory."""

from mrip.workers.errors import UsageError

MOST_BYTES = 2 * 10**9
MOST_VALUES = 200_000_000
MOST_COLUMNS = 100_000
_ADVICE = "Keep only the outputs that you need, or every tenth row"


def check_bytes(what: str, size: int) -> None:
    if size > MOST_BYTES:
        raise UsageError(f"{what}: the limit is {MOST_BYTES / 1e9:g} GB, unpacked. {_ADVICE}.")


def check_shape(what: str, rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise UsageError(
            f"{what} has more than the limit of {MOST_COLUMNS:,} columns. Put one observation on a "
            "line, or use .npy."
        )
    if rows * columns > MOST_VALUES:
        raise UsageError(
            f"{what} has {rows:,} rows of {columns:,} cells, and the limit is {MOST_VALUES:,} "
            f"cells. {_ADVICE}."
        )
