PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs install

demo: install
	$(BIN)/phasepath compare pasadena --controller native,max_pressure,predictive --seeds 3 \
		--set logs.trajectories=corridor --out results/demo --force
	$(BIN)/phasepath replay results/demo

test: install
	$(BIN)/pytest -q -n auto

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/mkdocs build
	@echo "To read and search it: $(BIN)/mkdocs serve"

install: .venv/installed

# The tests read the event log inside atspm. Its own requirements would downgrade pandas.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/pip install --quiet --no-deps atspm
	touch $@
