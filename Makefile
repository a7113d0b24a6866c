PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench docs reference

demo: .venv/installed
	$(BIN)/seisops demo demo

test: .venv/developing
	$(BIN)/python -m compileall -q seisops
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/python -m benchmarks.speed

reference: .venv/installed
	$(BIN)/python -m docs.site.reference

docs: .venv/documenting reference
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/site
	@echo '<meta http-equiv="refresh" content="0; docs/site/index.html">' > build/site/index.html
	@echo "Open build/site/index.html"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/developing: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv/documenting: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@ .venv/installed
