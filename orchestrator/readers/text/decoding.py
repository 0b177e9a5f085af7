"""A text file as UTF-8, in whatever encoding it was saved, and gzipped or not."""

import gzip
import io
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import chardet

from mrip.orchestrator.readers.limits import check_bytes
from mrip.workers.errors import UsageError

HEAD = 2**18
CHUNK = 2**20
# Digits are the same in every code page, so one stands for them all.
_ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "cp1252",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
]
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive. Save it as .xlsx or CSV",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed, and not by gzip. Unpack it first",
    (b"SQLite format",): "an SQLite database. Export it as CSV",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "an HDF5 or NetCDF file. Save its table as Parquet",
}


def read_text(path: Path) -> bytes:
    """The text. Every line but perhaps the last ends in a line feed."""
    with io.BufferedReader(io.FileIO(path), HEAD) as file:
        packed = file.peek().startswith(b"\x1f\x8b")
        raw = io.BufferedReader(gzip.GzipFile(fileobj=file), HEAD) if packed else file
        try:
            return _decoded(path, raw)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise UsageError(f"{path} is damaged or cut short, and cannot be unpacked.") from error


def _decoded(path: Path, raw: "io.BufferedReader[Any]") -> bytes:
    for marks, what in _NOT_TEXT.items():
        if raw.peek().startswith(marks):
            raise UsageError(f"{path} is {what}.")
    encoding = chardet.detect(raw.peek(), include_encodings=_ENCODINGS)["encoding"]
    file = io.TextIOWrapper(raw, encoding or "utf-8", "backslashreplace")
    whole = io.BytesIO()
    for text in iter(partial(file.read, CHUNK), ""):
        # Files that were joined keep their byte-order marks.
        whole.write(text.replace("\ufeff", "").replace("\u200b", "").encode())
        check_bytes(str(path), whole.tell())
        if "\0" in text:
            line = whole.getvalue().partition(b"\0")[0].count(b"\n") + 1
            raise UsageError(f"{path}, line {line}: it holds binary data, not text.")
    return whole.getvalue().removesuffix(b"\x1a")
