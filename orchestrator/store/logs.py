"""The limit on the size of a run folder's logs of printed text."""

import re
from pathlib import Path

MOST_PRINTED = 5_000_000
MARK = "[the rest of what was printed is left out: the limit is 5 MB]\n"
# The line that crosses the limit is kept whole, if it ends within so many bytes.
LONGEST_LINE = 1000


def is_full(log: Path) -> bool:
    return log.stat().st_size > MOST_PRINTED


def cut_off(log: Path) -> None:
    """End a full log at the limit, with the mark. A second cut falls in the same place."""
    with log.open("r+b") as file:
        file.seek(MOST_PRINTED)
        rest = file.readline(LONGEST_LINE)
        if not rest.endswith(b"\n"):
            rest_of_character = re.split(rb"[^\x80-\xbf]", rest[:3])[0]  # in UTF-8
            rest = rest_of_character + b"\n"
        file.seek(MOST_PRINTED)
        file.write(rest + MARK.encode())
        file.truncate()
