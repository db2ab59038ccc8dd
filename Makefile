PYTHON ?= python3
UV ?= uv
VENV := .venv/bin/python
PIP := $(VENV) -m pip --quiet --disable-pip-version-check
LOWEST := .venv/lowest
NEWEST := .venv/newest
COMPILE := $(UV) pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: run test quick test-lowest test-newest lint benchmark pictures schema pins

run: .venv/installed
	$(VENV) -m eigenstep run config/config.yaml

test: .venv/installed-dev
	$(VENV) -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

# Needs uv. Each dependency is at its lower bound; TESTS picks some of the tests.
test-lowest:
	$(UV) venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[sbml]'
	$(UV) pip install --quiet --python $(LOWEST) hypothesis mpmath pytest pytest-xdist
	$(LOWEST)/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(TESTS)

# What `pip install` gives a new user: no pins, on the newest Python that can be found.
test-newest:
	"$$(.ci/newest-python)" -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python -m pip --quiet --disable-pip-version-check install --editable . hypothesis pytest pytest-xdist
	$(NEWEST)/bin/python -m pytest --numprocesses auto --maxprocesses 4 -m 'not pipeline and not slow'

quick: .venv/installed-dev
	$(VENV) -m pytest --numprocesses auto --maxprocesses 4 -m 'not pipeline and not slow'

lint: .venv/installed-dev
	$(VENV) -m ruff check .
	$(VENV) -m ruff format --check .
	$(VENV) -m mypy
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt --check Snakefile workflow/rules config/examples/module
	$(VENV) -m snakemake --lint

benchmark: .venv/installed
	$(PIP) install --constraint requirements.txt birdepy==2.0.0 stormpy==2.0.0
	$(VENV) benchmarks/peers.py
	$(VENV) benchmarks/jumps_and_time.py
	$(VENV) benchmarks/networks.py
	$(VENV) benchmarks/sample_paths.py
	$(VENV) benchmarks/likelihoods.py
	$(if $(COUNTS),$(VENV) benchmarks/fits.py $(COUNTS))

pictures: .venv/installed
	$(VENV) docs/pictures.py

schema: .venv/installed
	$(VENV) -m eigenstep.config.models > workflow/schemas/config.schema.json

# Needs uv.
pins:
	$(COMPILE) --extra build --extra sbml -o requirements.txt
	$(COMPILE) --extra build --extra sbml --extra dev --constraint requirements.txt -o requirements-dev.txt

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("eigenstep needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	$(PIP) install --requirement requirements.txt
	$(PIP) install --no-deps --no-build-isolation --editable .
	$(VENV) -m compileall -q workflow/lib
	touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(PIP) install --requirement requirements-dev.txt
	touch $@
