PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint

demo: $(VENV)/.demo
	$(BIN)/mrip run examples/clinic.py:clinic --precision 5%

# The tests start hundreds of processes. Where Python saves no bytecode, each would compile mrip.
test: lint
	$(BIN)/python -m compileall -q algorithms workers orchestrator mrip
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[simpy]'
	touch $@

# uv installs these many packages several times as fast, but does not know pip's settings.
# Compiling is a step of its own, since pip would use one core, and include the packages' tests.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) 'uv>=0.9,<1'
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[dev]' \
		|| $(INSTALL) --no-compile --editable '.[dev]'
	-$(BIN)/python -m compileall -qq -j 0 -x '/(tests|rllib)/' $(VENV)/lib
	touch $@
