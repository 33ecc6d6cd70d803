# Every target sets up its own environment in .venv on first use.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
DEVELOPING := .venv/developing

.PHONY: demo test lint reproduce bench crosscheck coverage intervals clean

demo: $(INSTALLED)  ## Bound a game from the sample data, under a law of shocks and under a budget
	@mkdir -p build
	$(BIN)/consistgame import sample_data/stores.csv --action Acme,Bolt --entry-model \
	    --covariate population,income --firm-covariate distance -o build/stores.json --quiet
	$(BIN)/consistgame diameter build/stores.json --shocks normal
	$(BIN)/consistgame recover sample_data/entry.json
	$(BIN)/consistgame diameter sample_data/entry.json --sigma 0.5

test: $(DEVELOPING)  ## Run the tests
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: $(DEVELOPING)  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reproduce: $(INSTALLED)  ## Rerun the paper's experiments into build/reproduction
	$(BIN)/consistgame simulate-entry --study build/reproduction/entry
	$(BIN)/consistgame simulate-cournot --study build/reproduction/cournot

bench: $(INSTALLED)  ## Time the tool beside one cvxpy program for each bound
	$(BIN)/python -m benchmarks.speed $(ROWS)

crosscheck: $(INSTALLED)  ## Compare with the paper's literal program on 2,000 random problems
	$(BIN)/python -m benchmarks.crosscheck

coverage: $(INSTALLED)  ## Measure how often --payoff-range covers the true game
	$(BIN)/python -m benchmarks.coverage

intervals: $(INSTALLED)  ## Measure the widths and the coverage of confidence intervals
	$(BIN)/python -m benchmarks.intervals $(ROWS)

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(DEVELOPING): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ $(INSTALLED)
