PYTHON ?= python3
BIN := .venv/bin
# Notebooks start "python" from the PATH.
export PATH := $(abspath $(BIN)):$(PATH)

# Python compiles the few libraries that are imported, and keeps them. pip would compile them all.
unexport PYTHONDONTWRITEBYTECODE

# WORKERS=0 runs tests in one process.
WORKERS ?= auto
PYTEST := $(BIN)/pytest --numprocesses=$(WORKERS) --dist=worksteal

# Chapters at a time. More than four would gain little, since the long studies use every core.
JOBS ?= $(shell $(BIN)/python -c 'import os; print(min(os.cpu_count(), 4))')

# The chapters run in a copy of the book, and the site is built from it.
# nbmake would not collect a copy under _build.
COPY := _executed
CHAPTERS := $(wildcard book/*.ipynb)
STUDIES := $(shell grep -l 'import .*parallel' $(CHAPTERS) /dev/null)
TIMED := $(shell grep -lE 'perf_counter|timeit' $(CHAPTERS) /dev/null)
# The files that any chapter may read.
SHARED := $(sort $(shell find hsfusion book -type f ! -path '*/.*' ! -path '*/__pycache__/*' \
	! -path '*/_static/*' ! -name '*.ipynb' ! -name '*.md' ! -name '*.bib' ! -name '*.toml'))
copies = $(addprefix $(COPY)/,$(1))

.PHONY: book test lint unit chapters stale-chapters together alone site bench lab clean

book: stale-chapters
	$(BIN)/jupyter-book build $(COPY) --all --warningiserror --keep-going

test: lint unit chapters

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit: .venv/compiled
	$(PYTEST) --ignore=tests/book/test_site.py

# Every chapter, as a test. `make book` then finds none stale.
chapters: .venv/compiled
	rm -rf $(COPY)
	@$(MAKE) --no-print-directory stale-chapters

# Renew all of the copy but its chapters, and then run those that are out of date.
stale-chapters: .venv/compiled
	@rm -rf $(filter-out $(call copies,$(CHAPTERS)),$(wildcard $(COPY)/book/*))
	@mkdir -p $(COPY)/book
	@cp -R $(filter-out $(CHAPTERS) %/__pycache__,$(wildcard book/*)) $(COPY)/book
	@cp _toc.yml $(COPY)
	@{ echo $(SHARED) && $(BIN)/python -m tools.inputs; } >$(COPY)/inputs.new
	@cmp -s $(COPY)/inputs.new $(COPY)/inputs || mv $(COPY)/inputs.new $(COPY)/inputs
	@$(MAKE) --silent --keep-going --jobs=$(JOBS) together
	@$(MAKE) --silent --keep-going --jobs=1 alone

# The studies go last: whichever ends the queue then leaves no core idle.
together: $(call copies,$(filter-out $(TIMED),$(filter-out $(STUDIES),$(CHAPTERS)) $(STUDIES)))

# A chapter that reads the clock has the machine to itself.
alone: $(call copies,$(TIMED))

# A copy gets its name only once it has passed. It is dated from the start of its run, so that an
# edit in the meantime leaves it stale. Our filters of warnings would import the package for nothing.
$(COPY)/book/%.ipynb: book/%.ipynb $(SHARED) $(COPY)/inputs
	rm -f $@
	touch $@.began
	cp $< $(@:.ipynb=.new.ipynb)
	$(BIN)/pytest --nbmake --overwrite --no-header -o filterwarnings= $(@:.ipynb=.new.ipynb)
	touch -r $@.began $(@:.ipynb=.new.ipynb)
	mv $(@:.ipynb=.new.ipynb) $@
	rm $@.began

# The pages that `make book` left, in a browser.
site: .venv/compiled
	$(PYTEST) tests/book/test_site.py

bench: .venv/installed
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks $(BENCH)

lab: .venv/installed
	$(BIN)/jupyter lab --notebook-dir=book

clean:
	rm -rf _build $(COPY)

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt
	touch $@

.venv/compiled: .venv/installed tools/kernels.py $(shell find hsfusion -name '*.py')
	$(BIN)/python -m tools.kernels
	touch $@
