"""What a run saves so that it can be resumed: checksums always, and snapshots if it can."""

import dataclasses
import hashlib
import pickle
import sys
import time
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study.inquiry import Inquiry
from mrip.orchestrator.study.run.steady import SteadyRun
from mrip.orchestrator.study.run.terminating import TerminatingRun
from mrip.workers.engines.ray.shipping import package_files
from mrip.workers.errors import ModelError
from mrip.workers.messages import AdvanceRequest, Delivery, RecoveryPoint
from mrip.workers.runtime.worker import CHANGED_INPUTS, SEEDING_ADVICE

SNAPSHOT = "snapshot.pickle"
# A snapshot is taken at most this often, and saving them takes at most this share of the time.
SNAPSHOT_SECONDS = 0.5
SNAPSHOT_SHARE = 0.01
# Before this checkpoint, what has been cut depends on the limits, which a resumed run may change.
FIRST_CHECKED = 256


class ResumeState:
    def __init__(self, folder: RunFolder, *, snapshots: bool = True) -> None:
        self._folder = folder
        self._snapshots = snapshots
        saved = folder.salvage("checkpoints") or {}
        # Checksums and pickles are of private structures, which another version may lay out anew.
        self._sums: dict[str, int] = (
            saved["checksums"] if saved.get("code") == code_version() else {}
        )
        # There is something to catch up with only if a result of it has been kept.
        self.reached: int = saved.get("reached", 0) if folder.salvage("result") else 0
        self._due = self._written = 0.0

    def with_snapshot(self, request: AdvanceRequest) -> AdvanceRequest:
        """The request, asking for a snapshot as well if one is due."""
        if request.target < FIRST_CHECKED or time.monotonic() < self._due:
            return request
        self._due = time.monotonic() + SNAPSHOT_SECONDS
        return dataclasses.replace(request, snapshot=True)

    def verify(self, delivery: Delivery) -> None:
        """Note the replications' checksums, and compare them with any from before."""
        cohort, request, reports, _ = delivery
        if request.plans and request.target < FIRST_CHECKED:
            return
        checksums = sorted(item for report in reports for item in report.checksums.items())
        total = zlib.crc32(np.array(checksums, dtype="<i8").data)
        # Cutting an output changes the checksum, and a scout may be cut after it has arrived.
        key = f"{cohort} {len(request.plans)} {request.target}"
        if self._sums.setdefault(key, total) != total:
            raise ModelError(
                "the model is not reproducible: its replay differs from the run that is being "
                f"resumed. {CHANGED_INPUTS} {SEEDING_ADVICE}"
            )

    def targets(self) -> list[int]:
        """The targets of the requests whose checksums are known, in order."""
        return sorted(int(key.rpartition(" ")[2]) for key in self._sums)

    def save(self, inquiry: Inquiry[Any], delivery: Delivery) -> None:
        started = time.monotonic()
        snapshots = dict(item for report in delivery.reports for item in report.snapshots.items())
        checksums = dict(item for report in delivery.reports for item in report.checksums.items())
        if self._snapshots and len(snapshots) == len(checksums) and inquiry.can_be_saved:
            recovery = RecoveryPoint(delivery.request, checksums, snapshots)
            self._folder.write_bytes(SNAPSHOT, versioned_pickle((inquiry, recovery)))
            self._due = max(self._due, started + (time.monotonic() - started) / SNAPSHOT_SHARE)
        if started - self._written > SNAPSHOT_SECONDS:
            self.write(inquiry.checkpoint)

    def write(self, checkpoint: int) -> None:
        reached = max(self.reached, checkpoint)
        document = {"code": code_version(), "reached": reached, "checksums": self._sums}
        self._folder.write("checkpoints", document, indent=None)
        self._written = time.monotonic()

    def restore(self, fresh: Inquiry[Any]) -> Inquiry[Any] | None:
        """The saved state, if there is one that the `fresh` inquiry would have passed."""
        can_restore = self._sums and isinstance(fresh, SteadyRun | TerminatingRun)
        saved = load_versioned(self._folder.place / SNAPSHOT) if can_restore else None
        if saved is None:
            return None
        study, recovery = saved
        # The first replication is replayed from its seed, which shows whether the model repeats.
        del recovery.snapshots[min(recovery.snapshots)]
        return study if study.reopen(fresh, recovery) else None


def versioned_pickle(state: object) -> bytes:
    """A pickle that only this version of the code will load."""
    return code_version().encode() + pickle.dumps(state)


def load_versioned(file: Path) -> Any:
    """What a `versioned_pickle` holds, or None if it is missing, damaged or of another version."""
    version = code_version().encode()
    try:
        data = file.read_bytes()
        return pickle.loads(data[len(version) :]) if data.startswith(version) else None
    except Exception:  # the workers can make it all again, so a damaged file is no loss
        return None


@cache
def code_version() -> str:
    """A fingerprint of this mrip, and of the Python and NumPy under it."""
    digest = hashlib.sha256(f"{sys.version_info[:2]} {np.__version__}".encode())
    for file in package_files().values():
        digest.update(file.read_bytes())
    return digest.hexdigest()
