"""The options of `mrip analyze`: those of a run that apply to data, and how to read the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mrip.workers.errors import UsageError

from . import parsers as read
from .run import CommonOptions, Options, flag, option, repeatable

BATCH_MEANS = "batch-means"
METHODS = ("ks", BATCH_MEANS, "glynn-iglehart", "regenerative")
KINDS = ("replications", "outputs", "observations")


@dataclass(frozen=True, kw_only=True)
class DataOptions(CommonOptions):
    """The options that a user may give with recorded output."""

    method: str = option(
        read.choice(*METHODS),
        "NAME",
        f"One of {', '.join(METHODS)}. By default ks, or under 8 replications the second.",
        "",
    )
    until: float | Literal["end"] | None = option(
        read.until, "T", "Each replication ends at this time, or with its data: end."
    )
    seed: int | None = option(read.whole(0, 2**128), "N", "Seeds the checks' own sampling.", 1)
    replication_column: str | None = option(read.text, "COLUMN", "A row's replication; or none.")
    value_column: Sequence[str] = repeatable(read.names, "COLUMN", "Holds an output.")
    group_column: Sequence[str] = repeatable(read.names, "COLUMN", "A row's scenario; or none.")
    time_column: str | None = option(
        read.text, "COLUMN", "Average over time, holding each value until the next; or none."
    )
    columns: str | None = option(read.choice(*KINDS), "KIND", f"They are {' or '.join(KINDS)}.")
    decimal: str | None = option(read.choice("point", "comma"), "MARK", "point or comma.")


_OF_TABLES = ("replication_column", "value_column", "group_column", "time_column", "decimal")
TAKEN = DataOptions.names()


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions(DataOptions, Options):
    """Those options, checked, and completed with a run's so that the data can be played back."""

    engine: str = option(read.choice("inline"), "NAME", "", "inline")

    @property
    def groups(self) -> list[str]:
        return [name for name in self.group_column if name != "none"]

    def refuse_columns(self, but: str = "") -> None:
        """For data that are no table."""
        for name in _OF_TABLES:
            if name != but and getattr(self, name):
                raise UsageError(f"{flag(name)} applies only to tables.")

    def wants(self, output: str) -> bool:
        """Whether `only` leaves this output in, whatever its case."""
        return not self.analysed or output.lower() in map(str.lower, self.analysed)

    def arguments(self, leave_out: Sequence[str] = ()) -> list[str]:
        repeated = ("value_column", "group_column")
        words = super().arguments([*leave_out, *repeated])
        return words + [
            w for name in repeated for x in getattr(self, name) for w in (flag(name), x)
        ]
