# Each target sets up what it needs in .venv. Only Python 3.11+, make and a C compiler are assumed.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)
CORE := $(shell find fastfleet -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]')

.PHONY: demo build test test-all docs lint bench test-checked test-minimum test-packages clean

demo: build
	$(BIN)/fastfleet compare --fleet examples/fleet.csv --recharge-minutes 60

build: .venv/built

test: .venv/with-test
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

docs: .venv/with-docs
	$(BIN)/mkdocs build --strict

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(CORE)) examples/*.pyx
	$(BIN)/mypy

bench: .venv/with-bench
	$(BIN)/python -m pytest benchmarks $(ARGS)

test-checked: .venv/with-test
	bash tools/test_checked.sh $(BIN)/python

test-minimum: .venv/ready
	bash tools/test_minimum.sh $(BIN)/python $(ARGS)

test-packages: .venv/with-lint
	bash tools/test_packages.sh $(BIN)/python

clean:
	rm -rf .venv build dist *.egg-info
	find fastfleet -name '*.so' -delete

# Some systems ship Python without ensurepip; their own pip can still fill the environment.
.venv/ready:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || ($(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip)
	$(PIP) 'setuptools>=77.0.1' 'Cython>=3.3'
	touch $@

.venv/installed: .venv/ready pyproject.toml
	$(PIP) --no-build-isolation --editable .
	touch $@ .venv/built

.venv/built: .venv/installed setup.py $(CORE)
	$(if $(shell find $^ -newer $@),$(BIN)/python setup.py --quiet build_ext --inplace)
	touch $@

# An extra's packages alone: installing the extra itself would compile the core again.
.PRECIOUS: .venv/with-%
.venv/with-%: pyproject.toml | .venv/built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
