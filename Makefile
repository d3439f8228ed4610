PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt --editable
# pip leaves an editable package uncompiled, which slows every start where Python may not write.
PRECOMPILE := $(BIN)/python -m compileall -q app kernels lotsim migrations worker
# Three processes keep two cores busy, since many tests wait for a server.
PYTEST := $(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

.PHONY: install demo test test-thorough lint

install: .venv/.installed

# `make demo SCAN=path` takes a real scan. Through the shell's variable, any path stays one word.
demo: .venv/.installed
	$(BIN)/lotsim demo $${SCAN:+"$$SCAN"}

test: .venv/.installed-test
	$(PYTEST)

test-thorough: .venv/.installed-test
	$(PYTEST) -m thorough

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("lotsim needs Python 3.11 or later: make PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@$(PRECOMPILE)
	@touch $@

# An extra of pyproject.toml: test, lint or gpu.
.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@$(PRECOMPILE)
	@touch $@ .venv/.installed
