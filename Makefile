PYTHON ?= python3
BIN = .venv/bin
COMPILED = feyn2stoch/diagrams/search.py feyn2stoch/amplitudes/time_integrals.py

.PHONY: demo test lint benchmarks

demo: .venv/installed
	$(BIN)/feyn2stoch decompose --graph sunset

test: .venv/with-test
	$(BIN)/pytest -q -n auto

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/with-benchmarks
	cd benchmarks && for name in peers scale reach; do ../$(BIN)/python $$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

# A change to a compiled source installs again, which compiles it again.
.venv/installed: pyproject.toml setup.py $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/with-%: pyproject.toml setup.py $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@ .venv/installed
