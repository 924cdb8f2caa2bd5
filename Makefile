PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo cluster test lint bench

demo: $(VENV)/.base
	$(BIN)/tieline demo

# Three members of etcd and three nodes on loopback, until Ctrl-C.
cluster: $(VENV)/.base
	$(BIN)/python -m server.precompile
	$(BIN)/python -m server.cluster.local config/fr-de.toml

# With bounds checks, which the kernels otherwise do without.
test: $(VENV)/.test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m server.precompile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m bench $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
