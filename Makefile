# `make demo` and `make test` do all of their own set-up, once.
PYTHON ?= python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: demo test test-seconds test-slow test-all lint mutations benchmarks pictures plots docs layout icarus clean

demo: $(VENV)/.package icarus
	$(VENV)/bin/nanorx check examples/design.toml --out build/demo --force

# Each test belongs to exactly one of these three.
test: SELECTION := -m "not slow and (quick or not seconds)"
test-seconds: SELECTION := -m "not slow and seconds and not quick"
test-slow: SELECTION := -m slow

# There is a worker for each core, so more threads would only wait for each other.
# The tests start hundreds of processes. Under PYTHONDONTWRITEBYTECODE, each would compile the sources again.
test test-seconds test-slow test-all: $(VENV)/.test-tools icarus
	@$(VENV)/bin/python -m compileall -q api support golden receiver hdl_model sim cli
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest -n auto $(SELECTION) $(TESTS)

# mypy and mkdocstrings cannot follow setuptools' package-dir mapping, so they get the same layout as links.
layout:
	@mkdir -p build/typing/nanorx
	@for part in api/*.py support golden receiver hdl_model sim cli; do ln -sfn ../../../$$part build/typing/nanorx/; done

lint: $(VENV)/.test-tools layout
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

mutations: $(VENV)/.test-tools icarus
	$(VENV)/bin/python -m scripts.mutations

benchmarks: $(VENV)/.package icarus
	@set -e; for script in benchmarks/measure_*.py; do echo "== $$script"; $(VENV)/bin/python $$script; done

docs: $(VENV)/.docs-tools layout
	$(VENV)/bin/python -m mkdocs build
	@echo "To read and search it: $(PYTHON) -m http.server --bind 127.0.0.1 --directory build/site"

pictures: $(VENV)/.package icarus
	$(VENV)/bin/python -m scripts.pictures

# The manual's result plots. The paper's take minutes.
plots: $(VENV)/.package
	$(VENV)/bin/python -m scripts.pictures.results

icarus: | $(VENV)/bin/pip
	@sh scripts/install-icarus.sh $(VENV)/bin

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test-tools: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/python -m pip install --quiet --editable ".[test]"
	@touch $(VENV)/.package $@

# The extra's packages by name, since asking for `.[docs]` would build nanorx once more.
DOCS_EXTRA := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["docs"])
$(VENV)/.docs-tools: pyproject.toml | $(VENV)/.package
	set -f; $(VENV)/bin/python -m pip install --quiet --no-compile $$($(VENV)/bin/python -c '$(DOCS_EXTRA)')
	@touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info
