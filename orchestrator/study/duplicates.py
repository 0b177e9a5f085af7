"""Refusing replications that follow one random path."""

from mrip.workers.errors import ModelError
from mrip.workers.runtime.worker import SEEDING_ADVICE


class DuplicatePathCheck:
    """The fingerprints of the paths so far, of which no two may be equal."""

    def __init__(self, output: str | None = None) -> None:
        self._output = output
        self._owners: dict[object, int] = {}

    def check(self, number: int, fingerprint: object) -> None:
        other = self._owners.setdefault(fingerprint, number)
        if other != number:
            about = "" if self._output is None else f" for output {self._output!r}"
            raise ModelError(
                f"replications {other} and {number} gave the same random path{about}, so they "
                f"are not independent. {SEEDING_ADVICE} "
                "If this output is not meant to be random, leave it out with --only."
            )
