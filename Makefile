PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# The tests start hundreds of processes. Without saved bytecode, each would compile what it imports.
unexport PYTHONDONTWRITEBYTECODE

LINKS := mrip/algorithms mrip/orchestrator mrip/workers

# The tests of `make check`: those of single parts, which start no Ray.
QUICK := tests/algorithms tests/workers/runtime tests/orchestrator/options \
	tests/orchestrator/readers tests/orchestrator/study/steady \
	tests/orchestrator/study/comparing/test_choice_rule.py tests/test_docstrings.py

.PHONY: demo check test suite test-lowest lint

demo: $(VENV)/.demo
	$(BIN)/mrip run examples/clinic.py:clinic --precision 5%

check: lint
	$(BIN)/pytest -n 2 --dist loadfile $(QUICK)

test: lint suite

suite: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile

# mrip uses the internals of Ray and of the simulation libraries, so it is also tested on the oldest
# versions allowed.
test-lowest:
	$(MAKE) $(LOWEST)/.dev VENV=$(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet \
		$$(sed -nE 's/.*"(ray|simpy|ciw|salabim)>=([0-9.]+).*/\1==\2/p' pyproject.toml)
	$(LOWEST)/bin/pytest -n 2 --dist loadfile tests/cluster tests/workers/engines tests/workers/models/adapters \
		tests/orchestrator/test_leftovers.py tests/orchestrator/test_stop_request.py

lint: $(VENV)/.dev | $(LINKS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The source distribution lacks these, and the type checker needs them.
$(LINKS):
	ln -s ../$(@F) $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[simpy]'
	touch $@

# uv installs these many packages several times as fast, but does not know pip's settings.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) 'uv>=0.9,<1'
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[dev]' \
		|| $(INSTALL) --no-compile --editable '.[dev]'
	touch $@
