PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint

demo: $(READY)
	$(BIN)/bombcal demo

test: lint
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@

.PHONY: bench-periods
bench-periods: $(READY)
	$(BIN)/python -m tests.benchmarks.period_finding

.PHONY: demo-data screenshot bench-panel
demo-data: $(READY)
	$(BIN)/python -m tests.panel.record_demo

screenshot: $(READY)
	$(BIN)/python -m tests.panel.screenshot docs/panel.svg

bench-panel: $(READY)
	$(BIN)/python -m tests.benchmarks.panel_load
