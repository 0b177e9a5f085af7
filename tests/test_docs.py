"""The examples in README.md and docs/*.md run, and the reference is complete.

A page's fenced blocks run from top to bottom, in a folder of its own that holds `examples/`:

- A `python` block whose first line is `# NAME.py` is saved as that file. Any other is executed,
  in a namespace that the page's blocks share; it should pass `engine="inline"` to `mrip.run`.
- In an `sh` block, each line that starts with `mrip ` is run, and other lines are not. It must exit
  with 0, or with N if it ends in `# exit N`. Commands that simulate get `--engine inline`,
  which gives the same answer, unless the line has `--engine`.
- A `text` block with only blank lines between it and such a block is that block's whole standard
  output. In it, `...` stands for any text.
- A block right after the line `<!-- not run: REASON -->` is left out.
"""

import dataclasses
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

import mrip
from mrip.orchestrator.cli.main import app
from mrip.orchestrator.cli.parsing import EXIT_CODES
from mrip.orchestrator.options.run import KNOWLEDGE, Options, flag
from mrip.orchestrator.study.steady import stopping
from mrip.workers.models.catalog import BUILTINS
from tests.support import EXAMPLES, ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
REFERENCE = (ROOT / "docs/reference.md").read_text()
BLOCK = re.compile(
    r"^(?P<skip><!-- not run: [^\n]+ -->\n+)?```(?P<kind>\w*)\n(?P<body>.*?)^```$"
    r"(?:\n+```text\n(?P<output>.*?)^```$)?",
    re.DOTALL | re.MULTILINE,
)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_line(line):
    words = shlex.split(line, comments=True)[1:]
    simulating = ("run", "compare", "sensitivity", "resume", "transient", "sample")
    if words[0] in simulating and "--engine" not in words:
        words[1:1] = ["--engine", "inline"]
    done, code = cli(*words), re.search(r"# exit (\d+)$", line)
    assert done.returncode == (int(code[1]) if code else 0), f"{line}\n{done.stdout}{done.stderr}"
    return done.stdout


def run_page(text, capsys):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        kind, body = block["kind"], block["body"]
        if block["skip"] or kind not in ("python", "sh"):
            continue
        if kind == "sh":
            printed = "".join(map(run_line, re.findall(r"^mrip .*", body, re.MULTILINE)))
        elif file := re.match(r"# (\S+\.py)\n", body):
            Path(file[1]).write_text(body)
            printed = ""
        else:
            exec(body, namespace)
            printed = capsys.readouterr().out
        if shown := block["output"]:
            pattern = ".*".join(map(re.escape, shown.split("...")))
            assert re.fullmatch(pattern, printed, re.DOTALL), f"{body}now prints:\n{printed}"


def prose(page):
    return BLOCK.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def unmentioned(names, text=REFERENCE):
    return [name for name in names if not re.search(rf"`{re.escape(name)}[` (]", text)]


@every_page
def test_the_examples_run_and_print_what_is_shown(page, capsys, monkeypatch):
    shutil.copytree(EXAMPLES, "examples")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    run_page(page.read_text(), capsys)


@pytest.mark.parametrize(
    "text", ["```python\nprint(1)\n```\n\n```text\n2\n```", "```sh\nmrip nonsense\n```"]
)
def test_a_wrong_example_is_caught(text, capsys):
    with pytest.raises(AssertionError):
        run_page(text, capsys)


@every_page
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name})" not in prose(PAGES[0])] == []


def test_the_reference_has_every_command_and_option():
    commands = typer.main.get_command(app).commands
    flags = {word for each in commands.values() for item in each.params for word in item.opts}
    assert unmentioned(f"mrip {name}" for name in commands) == []
    assert unmentioned(word for word in flags if word.startswith("-")) == []


def test_the_reference_has_the_defaults_and_exit_codes():
    for field in dataclasses.fields(Options):
        if field.default and field.name not in KNOWLEDGE:
            shown = ",".join(field.default) if isinstance(field.default, tuple) else field.default
            assert re.search(rf"\| `{flag(field.name)} [^|]*\| `?{shown}`? \|", REFERENCE)
    for limit in ("LEAST_EACH", "LEAST_IN_ALL", "UNSEEN_LIMIT", "SEARCH_LIMIT", "LIMIT"):
        assert f" {getattr(stopping, limit):,}" in REFERENCE
    for status in EXIT_CODES.keys() - {"died"}:
        assert f"| `{status}` | {EXIT_CODES[status]} |" in REFERENCE


def test_the_reference_has_every_key_of_the_result_and_file_of_the_folder():
    document = mrip.run("birth-death", engine="inline", seed=1, out="run").to_dict()
    output = document["outputs"]["value"]
    assert unmentioned([*document, *output, *output["ks"], *output["glynn_iglehart"]]) == []
    assert unmentioned(file.name for file in Path("run").iterdir()) == []


def test_every_public_name_and_built_in_model_is_documented():
    assert unmentioned(mrip.__all__) == []
    assert unmentioned(mrip.algorithms.__all__, "".join(map(prose, PAGES))) == []
    assert unmentioned(BUILTINS, (ROOT / "docs/models.md").read_text()) == []


def test_the_files_and_names_in_the_guide_for_contributors_exist():
    quoted = re.findall(r"`([^`]+)`", prose(ROOT / "docs/contributing.md"))
    assert [path for path in quoted if "/" in path and not (ROOT / path).exists()] == []
    parts = ("algorithms", "workers", "orchestrator")
    files = [
        ROOT / "mrip/__init__.py",
        *(f for part in parts for f in ROOT.glob(f"{part}/**/*.py")),
    ]
    source = "\n".join(file.read_text() for file in files)
    defined = set(re.findall(r"(?:class |def |^)(\w+)", source, re.MULTILINE))
    words = {word for word in quoted if word.isidentifier()}
    assert words - defined == {"random", "rng"}
