# Each target first builds .venv, with the versions pinned in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PIP_INSTALL := $(PIP) -c constraints.txt

.PHONY: demo install test lint check-wheels test-windows bench bench-install soak accuracy screenshots

# The first install leaves it to Python to compile what the demo imports, and to keep that.
demo: export PYTHONDONTWRITEBYTECODE =
ifeq ($(wildcard .venv/.installed),)
demo: | $(BIN)/python
	@$(BIN)/python scripts/first_demo.py $(ARGS)
else
demo: .venv/.installed
	$(BIN)/workload demo $(ARGS)
endif

install: .venv/.installed

# More workers than cores, since live tests mostly wait. WORKERS=0 runs all in one process.
WORKERS ?= 6
# Without bytecode, each process that a test starts would compile the sources again.
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/.installed-dev .venv/older-lsl
	$(BIN)/python -m pytest -n $(WORKERS) --dist loadgroup $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

check-wheels: .venv/.installed-dev
	$(BIN)/python -m scripts.check_wheels

test-windows: .venv/.installed-dev
	$(BIN)/python -m scripts.test_windows $(ARGS)

# An installed package has its bytecode, so time the commands with it.
bench: export PYTHONDONTWRITEBYTECODE =
bench: export OMP_NUM_THREADS = 1
bench: export OPENBLAS_NUM_THREADS = 1
bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks.per_hop
	$(BIN)/python -m benchmarks.commands
	$(BIN)/python -m benchmarks.many_people
	$(BIN)/python -m benchmarks.long_recording
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.dashboard_load
	$(BIN)/python -m benchmarks.study
	$(BIN)/python -m benchmarks.score_csv
	$(BIN)/python -m benchmarks.single_samples
	$(BIN)/python -m benchmarks.verdict_wait

bench-install: .venv/.installed-dev
	$(BIN)/python -m benchmarks.first_start

soak: .venv/.installed-dev
	$(BIN)/python -m benchmarks.soak

DATA ?= ../shared/data
bench accuracy: export BENCHMARK_DATA = $(DATA)
EVALUATE := $(BIN)/workload evaluate --recipe all
accuracy: .venv/.installed
	$(EVALUATE) $(DATA)/nback/manifest.csv --split run --stress
	$(EVALUATE) $(DATA)/sam40/manifest.csv --split run --levels relax,arithmetic
	$(EVALUATE) $(DATA)/sam40/manifest.csv --split run --levels relax,arithmetic --test-levels relax,stroop
	$(EVALUATE) $(DATA)/eegmat/manifest.csv --split person
	$(EVALUATE) $(DATA)/days/manifest.csv --split run
	$(BIN)/python -m benchmarks.accuracy.strange_signals
	$(BIN)/python -m benchmarks.accuracy.later_day
	$(BIN)/python -m benchmarks.accuracy.null_verdicts

screenshots: .venv/.installed-dev
	$(BIN)/python -m scripts.screenshots
	$(BIN)/python scripts/report_picture.py $(DATA)/nback/manifest.csv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(PIP_INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools; the first time takes a few minutes."
	$(PIP_INSTALL) -e ".[dev]"
	@touch $@ .venv/.installed

# LabRecorder's liblsl, for the test that older programs find our streams. mne-lsl's wheel holds it.
.venv/older-lsl: | $(BIN)/python
	$(PIP) --no-deps --only-binary :all: --target $@ pylsl==1.16.2 mne-lsl==1.9.0
