"""The mean of each replication, which a run folder gets once, when its run ends."""

import json
import os
import zlib
from typing import Any, cast

import msgspec

from mrip.orchestrator.comparison import Comparison, every_output
from mrip.orchestrator.result import FORMAT, Document, Result
from mrip.workers.errors import UsageError

from .folder import RunFolder

FILE = "replications.json"


def save(folder: RunFolder, result: Result | Comparison, document: Document) -> None:
    """Write the means of a result, whose JSON is the `document`."""
    # In a folder from before this name was mrip's, it may be the user's.
    if os.path.lexists(folder.place / FILE) and folder.salvage("replications") is None:
        return
    parts = result.scenarios if isinstance(result, Comparison) else [result]
    means = [output._replications for part in parts for output in part.outputs.values()]
    saved = {"format": FORMAT, "result": _checksum(document), "outputs": means}
    folder.write_bytes(FILE, msgspec.json.encode(saved, enc_hook=lambda array: array.tolist()))


def load(folder: RunFolder) -> Result | Comparison:
    """The latest result, with the means of its replications."""
    document = folder.require("result")
    saved = folder.read("replications")
    if saved is None or saved["result"] != _checksum(document):
        raise UsageError(f"{folder.path} has no means of replications: {_why(folder, document)}")
    for (_, output), means in zip(every_output(document), saved["outputs"], strict=True):
        cast(dict[str, Any], output)["_replications"] = means
    return folder.result(document)


def _why(folder: RunFolder, document: Document) -> str:
    if document["status"] == "running":
        return "they are written when a run ends. Wait for it, or use `mrip stop` or `mrip resume`."
    return (
        "an earlier release of mrip kept none, or they were removed. Its other tables can be "
        f"exported. For this one, repeat the run: {folder.require('settings')['command']}"
    )


def _checksum(document: Document) -> int:
    """What ties the means to one result, since a run that is resumed has another."""
    return zlib.crc32(json.dumps(every_output(document)).encode())
