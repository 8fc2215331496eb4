PYTHON ?= python3
BIN := .venv/bin
# Notebooks start "python" from the PATH.
export PATH := $(abspath $(BIN)):$(PATH)

# WORKERS=0 runs tests in one process.
WORKERS ?= auto
PYTEST := $(BIN)/pytest --numprocesses=$(WORKERS) --dist=worksteal
NBMAKE := --nbmake --nbmake-timeout=1200 --durations=0 $(NBMAKE_FLAGS)

# The folder that holds book/ and its configuration. CI names a copy, where outputs may be kept.
SOURCE ?= .
CHAPTERS = $(wildcard $(SOURCE)/book/*.ipynb)
# A chapter that reads the clock has the machine to itself.
TIMED = $(shell grep -lE 'perf_counter|timeit' $(CHAPTERS))

.PHONY: book test lint unit chapters site bench lab clean

book: .venv/compiled
	TQDM_DISABLE=1 $(BIN)/jupyter-book build $(SOURCE) --path-output . --all --warningiserror --keep-going

test: lint unit chapters

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit: .venv/compiled
	$(PYTEST) --ignore=tests/book/test_site.py

chapters: .venv/compiled
	TQDM_DISABLE=1 $(PYTEST) $(NBMAKE) $(filter-out $(TIMED),$(CHAPTERS))
	$(if $(TIMED),TQDM_DISABLE=1 $(BIN)/pytest $(NBMAKE) $(TIMED))

# The pages that `make book` left, in a browser.
site: .venv/compiled
	$(PYTEST) tests/book/test_site.py

bench: .venv/installed
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks $(BENCH)

lab: .venv/installed
	$(BIN)/jupyter lab --notebook-dir=book

clean:
	rm -rf _build

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

.venv/compiled: .venv/installed tools/kernels.py $(shell find hsfusion -name '*.py')
	$(BIN)/python -m tools.kernels
	touch $@
