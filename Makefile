PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all lint bench install

run: install
	$(BIN)/gateway run $(ARGS)

test: install
	$(BIN)/pytest -n 2 -m "not system" $(ARGS)

# Also the tests that need Mosquitto, Chromium and docker-compose.
test-all: install
	$(BIN)/pytest -n 2 $(ARGS)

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
	@$(BIN)/python -c 'import quickfix' 2>/dev/null || { \
		command -v $${CXX:-c++} >/dev/null \
			|| { echo "QuickFIX needs a C++ compiler. On Debian: apt install g++ python3-dev"; exit 1; }; \
		echo "Compiling QuickFIX. This takes 4 to 8 minutes, once: pip keeps the result."; }
	@$(BIN)/pip install --quiet --disable-pip-version-check wheel
	CFLAGS="$${CFLAGS:--O2 -g0}" CXXFLAGS="$${CXXFLAGS:--O2 -g0}" \
		$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@
