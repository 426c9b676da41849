# `make demo` and `make test` set up everything that they need, in .venv.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test quick lint install tools bench mutation soak picture test-pi clean

demo: $(VENV)/.all
	$(BIN)/station demo

install: $(VENV)/.all
	@echo "Installed. Run: . $(BIN)/activate"

# Many tests wait for a broker or a browser, so there are more workers than a small machine has cores.
test: lint tools
	$(BIN)/python -m compileall -q station
	$(BIN)/pytest -q -n 3 --dist worksteal

quick: lint
	$(BIN)/pytest -q -n auto --maxprocesses 4 tests/test_scenarios.py tests/relays tests/core

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

tools:
	@.ci/tools

# The pictures in the README and the manual.
picture: $(VENV)/.dev tools
	$(BIN)/python -m tests.office.picture docs/pictures/panel.png
	$(BIN)/python -m tests.manual.pictures
	$(BIN)/python -m tests.editor.picture docs/pictures/editor.png

# Every speed target, beside the floor and the peer. It needs xvfb.
bench: $(VENV)/.all
	$(BIN)/python -m benchmarks.speed

# Breaks each contact of the derived circuits in turn; see docs/how-it-works/mutation.md.
mutation: $(VENV)/.dev tools
	$(BIN)/python -m benchmarks.mutation
	$(BIN)/python -m benchmarks.proof_mutation

# Real processes through kills, freezes and other faults. It needs faketime.
soak: $(VENV)/.dev tools
	$(BIN)/python -m benchmarks.soak

# Boots an emulated Pi 3B; docs/start/deployment.md says what it needs.
test-pi: $(VENV)/.dev
	$(BIN)/pytest -v -rP tests/pi/in_qemu.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "fieldstation needs Python 3.11 or newer. Name one like this: make PYTHON=python3.11"; exit 1; }
	@$(PYTHON) -m venv $(VENV) \
		|| { rm -rf $(VENV); echo "Python's venv module is missing: sudo apt-get install python3-venv"; exit 1; }

$(VENV)/.all $(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$(subst .,,$(@F))]"
	@touch $@

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis
