PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(shell find src/openbell -type f -not -name '*.pyc') pyproject.toml setup.py

.PHONY: run test test-long lint bench clean

run: .venv/installed
	$(BIN)/openbell demo $(ARGS)

# The cost tests count the lines that run, so they need the source and not the compiled build.
test: .venv/tools .venv/installed
	$(BIN)/pytest $(or $(ARGS),-n 3 --dist worksteal -m "not long")
	$(if $(ARGS),,PYTHONPATH=src $(BIN)/pytest -q tests/engine/test_cost.py)

test-long: .venv/tools .venv/installed .venv/engines
	$(BIN)/pytest -n 3 --dist worksteal -m long

lint: .venv/tools .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports --no-cache

bench: .venv/tools .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build dist src/*.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Not an editable install: the compiled modules stay out of src/, where they would shadow edited source.
.venv/installed: $(SOURCES) | $(BIN)/python
	@echo "Installing Openbell into .venv; compiling it takes two or three minutes."
	rm -rf build src/*.egg-info
	$(BIN)/python -m pip install --quiet --disable-pip-version-check .
	@$(BIN)/openbell --version
	touch $@

.venv/tools: requirements-dev.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@

# The FIX engine for Node that the long tests trade with. Without npm, they skip.
.venv/engines: tests/certify/engines/package.json | $(BIN)/python
	if command -v npm >/dev/null; then \
		(cd $(<D) && npm install --silent --no-package-lock --no-audit --no-fund) && touch $@; \
	fi

.PHONY: fuzz

# On the source, not the installed build: atheris cannot see into compiled modules.
fuzz: .venv/tools .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check atheris
	PYTHONPATH=src $(BIN)/python -m tests.fuzz $(ARGS)

.PHONY: simulate simulate-kills

simulate: .venv/tools .venv/installed
	$(BIN)/python -m tests.simulation --seeds $(or $(SEEDS),1000) $(ARGS)

simulate-kills: .venv/tools .venv/installed
	$(BIN)/python -m tests.durability.kills --kills $(or $(KILLS),200) $(ARGS)
