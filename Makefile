PYTHON ?= python3
BIN = .venv/bin
COMPILED := $(shell grep -rl --include='*.py' '^. cython:' feyn2stoch)

.PHONY: demo test lint benchmarks

demo: .venv/built
	$(BIN)/feyn2stoch decompose --graph sunset

test: .venv/built .venv/with-test
	$(BIN)/pytest -q -n auto

lint: .venv/built .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/built .venv/with-benchmarks
	@$(COMPILE_ALL)
	cd benchmarks && for name in peers listings scale reach equations integrator; do ../$(BIN)/python $$name.py || exit; done

$(BIN)/python:
	@echo "Making a Python environment in .venv ..."
	@$(PYTHON) -m venv .venv

# A change to a compiled source installs again, which compiles it again.
.venv/built: pyproject.toml setup.py $(COMPILED) | $(BIN)/python
	@echo "Installing NumPy, SciPy, SymPy and the other libraries (a minute or two, once) ..."
	@$(call install,["dependencies"])
	@echo "Compiling the core (a minute) ..."
	@$(PIP) --no-deps -e .
	@$(COMPILE_ALL)
	@touch $@

# The libraries of one extra, which need no new build of the package.
.venv/with-%: pyproject.toml | $(BIN)/python
	@echo "Installing the tools for make $* ..."
	@$(call install,["optional-dependencies"]["$*"])
	@touch $@

COMPILE_ALL = $(BIN)/python -m compileall -q feyn2stoch # as an ordinary install does
PIP = $(BIN)/python -m pip install -q --disable-pip-version-check
PROJECT = tomllib.load(open("pyproject.toml", "rb"))["project"]
install = $(BIN)/python -c 'import tomllib; print(*$(PROJECT)$(1), sep="\n")' > $@.txt && $(PIP) -r $@.txt
