"""What a session writes in the run folder before and after the workers run."""

import contextlib
import importlib.metadata
import platform
from pathlib import Path
from typing import Any

from mrip.orchestrator.comparison import every_output
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.store.folder import REPORT, RunFolder
from mrip.workers.errors import EngineError, UsageError
from mrip.workers.system import relative

from .model_spec import ModelSpec, fingerprint


def write_settings(folder: RunFolder, spec: ModelSpec, options: Options, started: float) -> None:
    versions = {"python": platform.python_version(), "system": platform.system()}
    for package in ("mrip", "numpy", "scipy", "ray"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    settings = {
        "name": spec.name,
        "started": started,
        "command": spec.repeat(options),
        "model": spec.words if spec.command in ("run", "compare", "sensitivity") else None,
        # Relative, so that a project can be moved with its runs.
        "directory": relative(Path.cwd(), folder.path.resolve()),
        "sources": {relative(file): fingerprint(file) for file in spec.sources},
        "options": options.to_dict(),
        "versions": versions,
    }
    try:
        folder.write("settings", settings)
    except OSError as error:
        raise EngineError(f"cannot write to {folder.path}: {error.strerror}.") from None


def set_aside(folder: RunFolder, result: dict[str, Any], with_report: bool) -> None:
    """Keep a result that has estimates, since new options may end with none, and its report."""
    if with_report or any(output["estimates"] for _, output in every_output(result)):
        kept = folder.keep_earlier()
        if with_report:
            (folder.place / REPORT).replace(kept.place / REPORT)


def has_report(folder: RunFolder) -> bool:
    if not (folder.place / REPORT).is_file():
        return False
    from mrip.orchestrator.views.report.saving import is_report

    return is_report(folder.place / REPORT)


def renew_report(folder: RunFolder) -> None:
    """If there is no room for the new report, none is better than one of another result."""
    from mrip.orchestrator.views.report.saving import save

    try:
        save(folder, folder.place / REPORT)
    except UsageError:
        if has_report(folder):
            (folder.place / REPORT).unlink()


def unwritable(folder: RunFolder, error: OSError) -> EngineError:
    return EngineError(
        f"cannot write to the run folder: {error.strerror}. "
        f"Make room, then repeat the command, or carry a run on with `mrip resume {folder.path}`."
    )
