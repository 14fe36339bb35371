PYTHON ?= python3
BIN := .venv/bin

PLATFORMS := arm64 windows newest-python

.PHONY: demo docs test test-platforms $(PLATFORMS:%=test-%) lint qgis-plugin

demo: .venv/installed
	$(BIN)/hsad demo

# The tests fill the cores between them, so BLAS's own threads would only get in the way.
test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site . build/site
	@echo 'Open build/site/docs/index.html'

# Windows runs under wine and ARM under qemu, so only the tests that are marked `platform` run.
test-platforms:
	$(MAKE) --jobs 2 --keep-going --output-sync $(PLATFORMS:%=test-%)

$(PLATFORMS:%=test-%): test-%:
	OPENBLAS_NUM_THREADS=1 platforms/$* . -m pytest -p no:cacheprovider --timeout 1800 -m platform \
		$$(grep -rl --include='*.py' 'mark\.platform' tests | sort)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

qgis-plugin:
	$(PYTHON) qgis/build.py dist/hsad-qgis.zip

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hsad needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	@touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable ".[docs]"
	@touch $@ .venv/installed
