PYTHON ?= python3
BIN := .venv/bin

POLICIES := -p auto-ors -p sw-g-ors -p aarf -p minstrel

.PHONY: demo test bench baseline testbed

demo: .venv/installed
	$(BIN)/orsbench import traces/simulated-walk.pcap.gz
	$(BIN)/orsbench replay traces/simulated-walk.parquet $(POLICIES)

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto
	$(BIN)/orsbench compare --baseline baselines/default.json

baseline: .venv/installed
	$(BIN)/orsbench compare steep lossy drift mimo-steps --seeds 10 --save baselines/default.json

bench: .venv/installed-dev
	-$(BIN)/pip install --quiet --disable-pip-version-check --no-deps SMPyBandits==0.9.7
	$(BIN)/python -m benchmarks

testbed: .venv/installed
	$(BIN)/python -m testbed $(CASES)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $@ .venv/installed
