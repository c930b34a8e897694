PYTHON ?= python3
BIN = .venv/bin
COMPILED := $(shell grep -rl --include='*.py' '^. cython:' feyn2stoch)

.PHONY: demo build test lint benchmarks

# It needs no compiler, since the core also runs as plain Python.
demo: .venv/libraries
	$(BIN)/python -m feyn2stoch decompose --graph sunset
	@test -x $(BIN)/feyn2stoch || FEYN2STOCH_COMPILE=no $(PIP) --no-deps -e .
	@test -f .venv/built || echo "\nThe command is $(BIN)/feyn2stoch. Large jobs need 'make build', which compiles its core."

build: .venv/built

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

.venv/libraries: pyproject.toml | $(BIN)/python
	@echo "Installing NumPy, SciPy, SymPy and the other libraries (about a minute, once) ..."
	@$(call install,["dependencies"])
	@touch $@

# A change to a compiled source installs again, which compiles it again.
.venv/built: .venv/libraries setup.py $(COMPILED)
	@echo "Compiling the core (half a minute to a minute on two cores) ..."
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
