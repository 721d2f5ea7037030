PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint docker/requirements.txt
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo install test test-packaging lint kafka bench

demo: install
	@$(BIN)/shiftwatch demo

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/python docker/compile_kernels.py
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

test-packaging: .venv/installed-dev
	$(BIN)/python -m pytest -m packaging

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

kafka: install
	$(BIN)/python -m shiftwatch.kafka.local_broker

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Shiftwatch needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml docker/requirements.txt | $(BIN)/python
	@echo "Installing Shiftwatch into .venv ..."
	@$(PIP) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml docker/requirements.txt | $(BIN)/python
	@echo "Installing Shiftwatch and its development tools into .venv ..."
	@$(PIP) --editable '.[dev]'
	@touch $@ .venv/installed
