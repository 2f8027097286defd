PYTHON ?= python3
BIN := .venv/bin
SECONDS ?= 300

.PHONY: demo test lint docs versions simulate bench drill fuzz

demo: .venv/ready
	$(BIN)/softswitch demo

# Many tests wait for real processes, so three workers suit even two cores.
test: .venv/ready
	$(BIN)/pytest --numprocesses 3 --dist loadfile

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/ready
	$(BIN)/python -m tests.manual.generate

versions:
	$(PYTHON) .ci/versions.py

simulate: .venv/ready
	SEEDS=$${SEEDS:-1-30} CALLS=$${CALLS:-5000} $(BIN)/pytest tests/system/simulation

bench: .venv/ready
	$(BIN)/python -m tests.benchmarks.peers

drill: .venv/ready
	$(BIN)/python -m tests.drills

fuzz: .venv/fuzz-ready
	$(BIN)/python -m tests.fuzz --seconds $(SECONDS) $(TARGETS)

.venv/fuzz-ready: .venv/ready
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[fuzz]'
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
