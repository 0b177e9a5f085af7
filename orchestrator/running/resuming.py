"""Deciding whether a run can be carried on, and with what."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrip.orchestrator.comparison import Comparison, every_output
from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.parsers import EVERY
from mrip.orchestrator.options.run import BOUNDS, Options
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.result import Result
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study.validation import check_units
from mrip.orchestrator.views import messages
from mrip.workers.errors import UsageError
from mrip.workers.models.imports import own_imports
from mrip.workers.system import relative

from . import model_spec
from .model_spec import ModelSpec
from .observer import RunObserver
from .records import has_report, set_aside, unwritable, write_settings
from .resume_state import ResumeState
from .session import execute
from .starting import inquiry_of

# A folder's command is told by an option that only it has.
_KINDS: dict[str, type[Options]] = {"vary": CompareOptions, "swing": SensitivityOptions}


def resume(path: Path, changes: Mapping[str, Any], observer: RunObserver) -> Result | Comparison:
    folder = RunFolder.open(path)
    settings = folder.require("settings")
    earlier = folder.salvage("result") or {"status": "running", "outputs": {}}
    if earlier["status"] == "running" and folder.is_alive():
        raise UsageError(f"{folder.path} is still running. Use `mrip watch` or `mrip stop`.")
    if settings["model"] is None:
        raise UsageError(
            f"{folder.path} cannot be resumed: only `run`, `compare` and `sensitivity` can, and "
            "only if a command line can name its model and its inputs. Repeat it with: "
            f"{settings['command']}"
        )
    if not changes and earlier["status"] == "converged":
        result = folder.result()
        observer.conclude(result, settings["command"], folder)
        return result

    kind = next((kind for key, kind in _KINDS.items() if key in settings["options"]), Options)
    if "tolerance" in changes and kind is not CompareOptions:
        raise UsageError(f"--tolerance is for a comparison. For {folder.path}, give --precision.")
    options = kind.of(_merged(settings["options"], changes))
    # Checked now, so that a slip of the keyboard does not turn a good record into a failed one.
    units = {name: output["unit"] for name, output in every_output(earlier)}
    if units:
        if earlier["method"] != "terminating":
            check_units(options, units)
        known = units.keys() | kind.of(settings["options"]).named_outputs
        unknown = options.named_outputs - known
        if unknown:
            raise UsageError(
                f"the run has no output {min(unknown)!r}. Its outputs: {', '.join(units)}."
            )
    original = Path(os.path.normpath(folder.path.resolve() / settings["directory"]))
    sources = settings["sources"]
    # A run folder may have been moved, so the model is looked for here too.
    places = [place for place in (original, Path.cwd()) if place.is_dir()]
    changed = {place: _changed(place, sources) for place in places}
    place = min(places, key=lambda candidate: len(changed[candidate]))
    if changed[place]:
        raise UsageError(
            f"the model's source has changed or gone since the run began: "
            f"{', '.join(changed[place])}. Restore it, or start a new run."
        )
    if place != Path.cwd():
        folder = RunFolder(folder.path.resolve())
    if "send" in changes:
        options = dataclasses.replace(
            options, send=[relative(sent, place) for sent in options.send]
        )
    with contextlib.chdir(place), own_imports():
        spec = model_spec.from_words(settings["model"], options)
        with folder.held():
            return _carry_on(folder, spec, options, observer)


def _carry_on(
    folder: RunFolder, spec: ModelSpec, options: Options, observer: RunObserver
) -> Result | Comparison:
    fresh, present = inquiry_of(spec, options)
    study = ResumeState(folder).restore(fresh) or fresh
    earlier = folder.salvage("result")
    had_report = has_report(folder)
    try:
        if earlier:
            set_aside(folder, earlier, had_report)
        write_settings(folder, spec, study.options, folder.require("settings")["started"])
        if earlier:
            folder.write(
                "result", earlier | {"status": "running", "message": messages.BEING_RESUMED}
            )
    except OSError as error:
        raise unwritable(folder, error) from None
    return execute(study, present, spec, observer, folder, report=had_report)


def _changed(place: Path, sources: Mapping[str, str]) -> list[str]:
    return [name for name, was in sources.items() if model_spec.fingerprint(place / name) != was]


def _merged(saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The saved options under the new ones. A timeout belongs to one sitting, and is dropped."""
    dropped = {"timeout"}
    if changes.keys() & BOUNDS:
        dropped.add("length")
    if "length" in changes:
        dropped |= set(BOUNDS)
    if changes.get("engine") == "inline":
        dropped |= {"address", "send"}
    if "address" in changes:
        dropped.add("engine")
    merged = {name: value for name, value in saved.items() if name not in dropped}
    for name, given in changes.items():
        # A comparison has every option that can be changed, and insists on no other.
        new = getattr(CompareOptions.of({name: given}), name)
        old = merged.get(name)
        if isinstance(new, Mapping) and EVERY not in new and old is not None:
            # What is said of one output leaves the others as they were.
            new = {**(old if isinstance(old, Mapping) else {EVERY: old}), **new}
        merged[name] = new
    return merged
