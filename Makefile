PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: serve wheel test test-slow test-lowest lint client pictures paper bench dsmts differential fit-checks

serve: $(VENV)/.installed
	$(BIN)/cellfate serve $(ARGS)

wheel: $(VENV)/.installed
	rm -rf build
	CELLFATE_CACHE_DIR=build/cache $(BIN)/cellfate compile
	WHEEL_CACHE_DIR=build/cache $(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .

# A third process keeps two cores busy while a test waits for a server.
test: $(VENV)/.installed-test
	$(BIN)/cellfate compile
	$(BIN)/pytest -n 3 $(ARGS)

test-slow: $(VENV)/.installed-test
	$(BIN)/pytest -m slow $(ARGS)

test-lowest:
	$(PYTHON) -m tests.lowest $(ARGS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

client: $(VENV)/.installed
	$(BIN)/python -m tools.client

pictures: $(VENV)/.installed-test
	$(BIN)/python -m tools.pictures $(ARGS)
	$(if $(ARGS),,$(BIN)/python -m tests.service.page.picture)

paper: $(VENV)/.installed
	$(BIN)/python -m reproduce $(ARGS)

bench: $(VENV)/.installed-bench
	-$(MAKE) $(VENV)/.installed-bench-space
	$(BIN)/cellfate compile
	$(BIN)/python -m benchmarks $(ARGS)

dsmts: $(VENV)/.installed-test
	DSMTS_RUNS=10000 $(BIN)/pytest -s tests/core/stochastic/test_dsmts.py

differential: $(VENV)/.installed-test
	$(BIN)/python -m tests.differential $(ARGS)

fit-checks: $(VENV)/.installed-test
	$(BIN)/pytest -s tests/core/fit/long_checks.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@
