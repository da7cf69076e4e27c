PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Byte-compiling every module of every dependency would take most of the time.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable

.PHONY: validate test lint docs benchmark install

validate: $(VENV)/.has-core
	$(BIN)/copolymer validate

test: $(VENV)/.has-test
	$(BIN)/pytest -n auto --maxprocesses 8 --dist loadfile

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --write-all \
		--conf-dir docs/theme --doctree-dir build/doctrees docs build/site

benchmark: $(VENV)/.has-core
	$(BIN)/python -m benchmarks.speed

# Several extras in one go, as in: make install EXTRAS=test,lint
EXTRAS ?= test
comma := ,
install: | $(BIN)/python
	$(INSTALL) ".[$(EXTRAS)]"
	touch $(addprefix $(VENV)/.has-,core $(subst $(comma), ,$(EXTRAS)))

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.has-%: pyproject.toml
	$(MAKE) install EXTRAS=$*

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
