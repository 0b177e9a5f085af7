"""The .xvg files of GROMACS: columns of numbers, named by the @ lines of the Grace plotter."""

import re
from collections import Counter
from collections.abc import Mapping

from mrip.orchestrator.readers.text.dialect import Dialect
from mrip.orchestrator.readers.text.lines import lines_of
from mrip.workers.errors import UsageError

_LABEL = re.compile(r'\s*@\s*(?:([xy]axis)\s+label|(title)|(s\d+)\s+legend)\s+"(.*)"')


def is_xvg(data: bytes) -> bool:
    return re.search(rb"(?m)^[ \t]*@\s*(title|xaxis|TYPE|s0)\s", data[: 2**16]) is not None


def read_xvg(file: str, data: bytes) -> tuple[bytes, Dialect]:
    """Its data, and how they are laid out."""
    if re.search(rb"\n&\s+[^\s&]", data):
        raise UsageError(
            f"{file} holds several sets of data, with a line & between them. Save each in a file "
            "of its own, or as columns, as the option -xvg xmgrace does."
        )
    end = data.find(b"\n&")
    if end >= 0:
        data = data[: end + 1]
    labels = {}
    for number, text in lines_of(data):
        match = _LABEL.match(text)
        if match:
            labels[match[1] or match[2] or match[3]] = match[4]
        elif text.strip() and not text.lstrip().startswith(("#", "@")):
            width = len(text.split())
            names = [labels.get("xaxis", "time"), *_legends(labels, width - 1)]
            return data, Dialect(None, names, width, number)
    raise UsageError(f"{file} holds no data.")


def _legends(labels: Mapping[str, str], count: int) -> list[str]:
    """A name for each set of values. Sets with the same legend are told apart by their ids."""
    if count == 1 and "s0" not in labels:
        axis = labels.get("yaxis", "")
        only_a_unit = not axis or axis.startswith("(")
        return [labels.get("title", "") if only_a_unit else axis]
    legends = [labels.get(f"s{number}", "") for number in range(count)]
    uses = Counter(legends)
    return [
        f"{legend} (s{number})" if legend and uses[legend] > 1 else legend
        for number, legend in enumerate(legends)
    ]
