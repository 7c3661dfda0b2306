PYTHON ?= python3
VENV ?= .venv
LOWEST = $(VENV)-lowest
BIN = $(VENV)/bin

# Many tests start a process, and each would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve test test-spark test-lowest lint bench bench-spark

serve: $(VENV)/.run
	$(BIN)/quadchase serve $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test-spark: $(VENV)/.test $(VENV)/.spark
	$(BIN)/pytest -m spark $(ARGS)

# Installs the oldest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) hypothesis jsonschema pytest SPARQLWrapper
	$(LOWEST)/bin/quadchase serve --help >/dev/null
	$(LOWEST)/bin/pytest $(or $(ARGS),tests/cli tests/server tests/sql tests/system/test_loading.py)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

bench-spark: $(VENV)/.bench $(VENV)/.spark
	$(BIN)/python -m benchmarks spark $(ARGS)

$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench $(VENV)/.spark: $(VENV)/.%: $(VENV)/.run
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
