"""A program as a model."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mrip.workers.errors import ModelError, UsageError
from mrip.workers.models.model import Model
from mrip.workers.models.parameters import read
from mrip.workers.models.run_settings import RUN_SETTINGS
from mrip.workers.models.yields import PAUSE, block_size

from .lines import Unreadable, parse
from .process import Process

# Lines are taken in blocks whose sizes do not depend on how the pipe happened to deliver them.
SMALLEST_BLOCK = 16
LARGEST_BLOCK = 16_384
# Of a failed program's output, so many lines are shown if all are readable, and so much text.
LAST_LINES = 5
MOST_SHOWN = 2000
# LAMMPS, Pythia and VASP take no seed above 900,000,000, and a parallel program may add its rank.
# So seeds are spaced out, in a prime number of places that is above the most replications.
SEED_PLACES = 1_000_003
SEED_SPACING = 887


@dataclass(frozen=True)
class Program(Model):
    words: tuple[str, ...]
    params: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The text that takes the place of each `{name}` in the words."""

    def check(self) -> None:
        if not self.words:
            raise UsageError("name a program after --, as in `mrip run -- ./sim --seed {seed}`.")
        name = self.words[0]
        if shutil.which(name):
            return
        if not os.path.isfile(name):
            apart = " No shell is used, so give each argument apart." if " " in name else ""
            raise UsageError(f"there is no program {name!r}.{apart}")
        if os.access(name, os.X_OK):
            raise UsageError(f"{name} is not on the PATH. Write it as ./{name}.")
        raise UsageError(f"{name} is not executable. Use chmod +x, or name its interpreter first.")

    def check_place(self, name: str) -> None:
        """Refuse a parameter that is to be varied, unless its arguments have a place for it."""
        if name in ("seed", "replication"):
            raise UsageError(f"mrip gives each replication its {{{name}}}, so it cannot be varied.")
        if not any(f"{{{name}}}" in word for word in self.words):
            raise UsageError(
                f"{name} is varied, but the program's arguments have no {{{name}}} to take it."
            )

    def sources(self) -> list[Path]:
        """The program's own file, and the script if it is an interpreter."""
        first, *others = self._filled({})
        named = [first] if os.path.dirname(first) else others[:1]
        return [Path(word).absolute() for word in named if os.path.isfile(word)]

    def parameters(self) -> Mapping[str, object]:
        return read(lambda: None, self.params)

    def with_inputs(self, values: Mapping[str, object]) -> "Program":
        texts = {name: f"{value:.15g}" for name, value in values.items()}
        return Program(self.words, {**self.params, **texts})

    def folders(self) -> list[Path]:
        return [Path.cwd()]

    def within(self, folder: Path) -> "Program":
        inside = re.compile(f"^{re.escape(str(folder) + os.sep)}")
        words = tuple(inside.sub("./", word) for word in self.words)
        return Program(words, {name: inside.sub("./", text) for name, text in self.params.items()})

    def start(self, rng: np.random.Generator, seed: int, number: int) -> Iterator[object]:
        values = {"seed": str(seed_for(seed, number)), "replication": str(number)}
        words = self._filled(values)
        environment = {"MRIP_SEED": values["seed"], "MRIP_REPLICATION": values["replication"]}
        with contextlib.closing(Process(words, environment)) as process:
            yield from _items(process)

    def _filled(self, values: Mapping[str, str]) -> list[str]:
        """The words with their places filled, in one pass so that a value is never searched."""
        texts = {f"{{{name}}}": text for name, text in {**self.params, **values}.items()}
        if not texts:
            return list(self.words)
        places = re.compile("|".join(map(re.escape, texts)))
        return [places.sub(lambda place: texts[place[0]], word) for word in self.words]


def seed_for(seed: int, number: int) -> int:
    """A replication's seed: distinct within a run, and scattered, which weak generators need."""
    first, offset = np.random.SeedSequence(seed).generate_state(2).tolist()
    # The exponent shares no factor with the prime less one, so the power is a permutation.
    place = pow((first + number) % (SEED_PLACES - 1) + 1, 65_537, SEED_PLACES)
    return int(place * SEED_SPACING + offset % SEED_SPACING)


def _items(process: Process) -> Iterator[object]:
    """What a model would yield for all that the program prints."""
    taken = useful = 0
    lines: list[bytes] = []
    try:
        while process.code is None or process.lines:
            size = block_size(useful, SMALLEST_BLOCK, LARGEST_BLOCK)
            while len(process.lines) < size and process.code is None:
                if not process.read():
                    if not taken:  # after a complaint or a prompt, no more may ever come
                        parse(process.lines, taken)
                    yield PAUSE
            if len(process.lines) < (size if process.code else 1):
                break
            block = process.lines[:size]
            items = parse(block, taken)
            del process.lines[:size]
            lines = block[-LAST_LINES:]
            taken += len(block)
            if any(type(item) is not dict or item for item in items):
                useful += len(block)
            yield from items
        parse(process.lines, taken)
    except Unreadable as error:
        yield from (PAUSE for _ in process.await_end())
        if process.code:
            raise _failure(process, process.lines[error.index :]) from None
        then = "" if process.code is None else f" Then {process.ending()}"
        raise ModelError(f"{error}{then}") from None
    if process.code:
        raise _failure(process, [*lines, *process.lines][-LAST_LINES:])
    if (
        not useful and RUN_SETTINGS.get().until is None
    ):  # a run that ends may have nothing to report
        raise ModelError(
            "it printed no observations. They go to standard output, and if that is "
            f"buffered it must be flushed before the end. Then {process.ending()}"
        )


def _failure(process: Process, lines: Sequence[bytes]) -> ModelError:
    """The error for a program that failed after printing these lines, which also go to the log."""
    text = b"\n".join([*lines, process.rest]).decode(errors="replace").strip()
    if not text:
        return ModelError(process.ending())
    print(text, file=sys.stderr)
    if len(text) > MOST_SHOWN:
        text = f"{text[: MOST_SHOWN // 2]}\n...\n{text[-MOST_SHOWN // 2 :]}"
    return ModelError(f"{process.ending()}\n\nIts standard output ended:\n\n{text}")
