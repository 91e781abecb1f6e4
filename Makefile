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

.PHONY: check-wheels build-guide
check-wheels: $(READY)
	$(BIN)/python deploy/check_wheels.py

build-guide: $(READY)
	$(BIN)/python -m tests.deploy.pin_table

.PHONY: coverage-safety mutation soak sweep-events bench-latency docs-safety
GUARDS := gate interlocks oxygen sequence
test: coverage-safety
coverage-safety: export COVERAGE_FILE := .venv/.coverage
coverage-safety: $(READY)
	$(BIN)/coverage run --branch -m pytest -q $(GUARDS:%=tests/control/test_%.py)
	$(BIN)/coverage report -m --fail-under=100 $(GUARDS:%=firmware/control/%.py)

mutation: $(READY)
	$(BIN)/python -m tests.benchmarks.mutation

soak: export OPENBLAS_NUM_THREADS := 1
soak: $(READY)
	$(BIN)/python -m tests.benchmarks.soak
	BOMBCAL_SOAK=1 $(BIN)/pytest -q tests/safety/test_machine.py tests/service/test_processes.py

sweep-events: $(READY)
	$(BIN)/python -m tests.benchmarks.event_sweep

bench-latency: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.latency

docs-safety: $(READY)
	$(BIN)/python -m tests.safety.tables
