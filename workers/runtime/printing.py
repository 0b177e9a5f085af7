"""Collecting what models print in a worker's process, in whole lines."""

import contextlib
import os
import tempfile
from collections.abc import Iterator

from mrip.workers.system import redirect

# Of more than this in one slice, the start and the end are kept.
MOST_BYTES = 4_000_000


class Capture:
    """All that the process prints. Its descriptors are taken, so compiled code counts too."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._stream = os.fdopen(self._file.fileno(), "w", -1, "utf-8", "replace", closefd=False)
        self._usual = os.dup(1), os.dup(2)
        self._rest = b""

    @contextlib.contextmanager
    def capturing(self) -> Iterator[None]:
        redirect(self._file.fileno(), self._file.fileno())
        try:
            with contextlib.redirect_stdout(self._stream), contextlib.redirect_stderr(self._stream):
                yield
        finally:
            with contextlib.suppress(OSError):
                self._stream.flush()
            redirect(*self._usual)

    def take(self, *, last: bool = False) -> str:
        """What was printed since it was last taken. A line waits for its end, until the `last`."""
        file = self._file
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        data = file.read(min(size, MOST_BYTES))
        if size > MOST_BYTES:
            start = data[: MOST_BYTES // 2].rpartition(b"\n")[0]
            file.seek(size - MOST_BYTES // 2)
            end = file.read(MOST_BYTES // 2).partition(b"\n")[2]
            mark = f"\n[{size - len(start) - len(end):,} bytes of what was printed are left out]\n"
            data = start + mark.encode() + end
        file.truncate(0)
        file.seek(0)
        data = self._rest + data
        whole = len(data) if last or len(data) > 2 * MOST_BYTES else data.rfind(b"\n") + 1
        self._rest = data[whole:]
        return data[:whole].decode(errors="replace")
