"""Which of the user's files go to a cluster (docs/clusters.md)."""

import contextlib
import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from pathspec import GitIgnoreSpec

_SKIPPED = {"__pycache__", "mrip-runs", "node_modules"}
_Rules = list[tuple[Path, GitIgnoreSpec]]
"""Ignore rules with the folders that they are relative to, the weakest first."""


def files_in(folder: Path, *, ignoring: bool = True) -> Iterator[Path]:
    """The files to send of a folder. Unless `ignoring`, also those that Git ignores.

    A link is followed only to a place in the folder that is sent in any case.
    """
    real = folder.resolve()
    links: list[Path] = []
    sent: set[Path] = set()
    rules = _inherited_rules(real) if ignoring else None
    if rules and any(_is_ignored(path, rules) for path in [real, *real.parents]):
        return
    for file in _walk(real, rules, links):
        sent.add(file)
        yield folder / file.relative_to(real)
    for link in links:
        target = Path(os.path.realpath(link))
        if target.is_relative_to(real) and not link.is_relative_to(target):
            for file in sorted(path for path in sent if path.is_relative_to(target)):
                yield folder / link.relative_to(real) / file.relative_to(target)


def _walk(folder: Path, rules: _Rules | None, links: list[Path]) -> Iterator[Path]:
    if rules is not None:
        rules = rules + _read(folder / ".gitignore", folder)
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith(".") or entry.name in _SKIPPED or not os.access(entry, os.R_OK):
            continue
        if rules and _is_ignored(entry, rules):
            continue
        if entry.is_symlink():
            links.append(entry)
        elif entry.is_file():
            yield entry
        elif entry.is_dir() and not _is_generated(entry):
            yield from _walk(entry, rules, links)


def _is_ignored(entry: Path, rules: _Rules) -> bool:
    for base, spec in reversed(rules):
        if base in entry.parents:
            name = entry.relative_to(base).as_posix() + ("/.d" if entry.is_dir() else "/.f")
            ignored = spec.check_file(name).include
            if ignored is not None:
                return ignored
    return False


def _inherited_rules(folder: Path) -> _Rules:
    """Those of the folders above, up to the repository's root, and the user's own for Git."""
    above = [folder, *folder.parents]
    root = next((parent for parent in above if (parent / ".git").exists()), None)
    root = root or (Path.cwd() if Path.cwd() in above else folder)
    settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    personal = _git(root, "config", "--path", "core.excludesFile") or settings / "git/ignore"
    excluded = _git(root, "rev-parse", "--git-path", "info/exclude") or ".git/info/exclude"
    rules = _read(root / personal, root) + _read(root / excluded, root)
    for parent in reversed(above[1 : above.index(root) + 1]):
        rules += _read(parent / ".gitignore", parent)
    return rules


def _read(file: Path, base: Path) -> _Rules:
    if not file.is_file():
        return []
    spec = GitIgnoreSpec([])
    for line in file.read_text("utf-8-sig", "surrogateescape").splitlines():
        if line.strip("!/ ") and not line.startswith("#"):
            with contextlib.suppress(ValueError, re.error):  # Git passes over a faulty rule
                spec += GitIgnoreSpec.from_lines([_without_contents(line)])
    return [(base, spec)]


def _without_contents(line: str) -> str:
    """The rule, for paths that are given the ending `/.d` if a folder, and `/.f` if a file.

    Otherwise a rule for a folder covers all in it, and `!data` would undo another file's `*.key`.
    """
    negation = "!" if line.startswith("!") else ""
    rule = re.sub(r"(?<!\\) +$", "", line.removeprefix("!"))
    path, ending = (rule[:-1], "/.d") if rule.endswith("/") else (rule, "/.[df]")
    anywhere = "" if "/" in path else "**/"
    inside = "/*" if path.rpartition("/")[2] == "**" else ""
    return f"{negation}{anywhere}{path}{inside}{ending}"


def _git(folder: Path, *words: str) -> str:
    with contextlib.suppress(OSError):
        done = subprocess.run(["git", *words], cwd=folder, capture_output=True, check=False)
        return os.fsdecode(done.stdout).strip()
    return ""


def _is_generated(folder: Path) -> bool:
    """Whether it is a virtual environment, a conda environment or a run folder."""
    signs = (["pyvenv.cfg"], ["conda-meta"], ["events.jsonl", "settings.json"])
    return any(all((folder / name).exists() for name in sign) for sign in signs)
