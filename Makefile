PYTHON ?= python3
BIN := .venv/bin
# Notebooks start "python" from the PATH.
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: book test lint unit chapters lab clean

book: .venv/ready
	TQDM_DISABLE=1 $(BIN)/jupyter-book build . --all --warningiserror --keep-going

test: lint unit chapters

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit: .venv/ready
	$(BIN)/pytest

chapters: .venv/ready
	TQDM_DISABLE=1 $(BIN)/pytest --nbmake --nbmake-timeout=1200 --durations=0 $(NBMAKE_FLAGS) $(wildcard book/*.ipynb)

lab: .venv/ready
	$(BIN)/jupyter lab --notebook-dir=book

clean:
	rm -rf _build

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

# numba's cache misses an edit to a kernel that another file calls.
.venv/ready: .venv/installed $(wildcard hsfusion/samplers/*.py) hsfusion/_compile.py
	find hsfusion -name '*.nb[ic]' -delete
	touch $@
