PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
QUICKFIX := scripts/install_quickfix.py $(shell grep '^quickfix==' constraints.txt)
LOWEST := build/lowest

.PHONY: run test test-all test-lowest lint bench install

run: install
	$(BIN)/gateway run $(ARGS)

test: install
	$(BIN)/pytest -n 2 -m "not system" $(ARGS)

# Also the tests that need other programs, such as Mosquitto and Chromium.
test-all: install
	$(BIN)/pytest -n 2 $(ARGS)

# The tests, in an environment of their own, with each dependency at the lowest version that is allowed.
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python $(QUICKFIX)
	$(LOWEST)/bin/python scripts/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python $(PIP_INSTALL) -c $(LOWEST)/constraints.txt -e '.[dev]'
	$(LOWEST)/bin/pytest -m "not system" $(or $(ARGS),-n 2)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed. Name one with: make PYTHON=python3.12"; exit 1; }
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python $(QUICKFIX)
	$(BIN)/python $(PIP_INSTALL) -c constraints.txt -e '.[dev]'
	@touch $@
