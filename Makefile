# Each target first builds .venv, with the versions pinned in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# uv installs in seconds what takes pip a minute, but it does not read pip's settings.
# Behind a package mirror that only pip knows: make INSTALLER=pip
INSTALLER ?= uv
INSTALL_uv := $(PIP) -c constraints.txt uv && $(BIN)/uv pip install --quiet --python $(BIN)/python
INSTALL_pip := $(PIP)
INSTALL := $(INSTALL_$(INSTALLER)) -c constraints.txt

.PHONY: demo install test lint docs check-wheels test-windows bench bench-quick bench-install
.PHONY: test-lowest test-openmatb soak accuracy screenshots

# uv compiles no bytecode. Without any, each process would compile all that it imports again.
export PYTHONDONTWRITEBYTECODE =

demo: .venv/.installed
	$(BIN)/workload demo $(ARGS)

install: .venv/.installed

# More workers than cores, since live tests mostly wait. WORKERS=0 runs all in one process.
WORKERS ?= 4
# COVERAGE=1 also prints the share of lines that ran, and writes build/coverage/index.html.
COVER := $(if $(COVERAGE),--cov --cov-report=term --cov-report=html:build/coverage)
test: .venv/.installed-dev .venv/older-lsl
	$(BIN)/python -m pytest -n $(WORKERS) --dist loadgroup --durations 15 $(COVER) $(ARGS)

lint: .venv/.installed-dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	node_modules/.bin/eslint --max-warnings 0 .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

# The API reference, from the docstrings of the public names.
docs: .venv/.installed-dev
	$(BIN)/python -W error::UserWarning:pdoc.doc -m pdoc --docformat numpy --no-show-source \
		--output-directory build/api models calibration monitor

check-wheels: .venv/.installed-dev
	$(BIN)/python -m scripts.check_wheels

# The lowest versions that pyproject.toml allows, in an environment of their own.
LOWEST := build/lowest
test-lowest: .venv/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -r pyproject.toml .
	$(LOWEST)/bin/python -m scripts.main_job

test-windows: .venv/.installed-dev
	$(BIN)/python -m scripts.test_windows $(ARGS)

test-openmatb: export OPENMATB ?= ../shared/peers/OpenMATB-1.4.5.tar.gz
test-openmatb: export OPENMATB_LIBRARIES = .venv/openmatb
test-openmatb: .venv/.installed-dev .venv/openmatb
	$(BIN)/python -m pytest tests/openmatb $(ARGS)

bench bench-quick: export OMP_NUM_THREADS = 1
bench bench-quick: export OPENBLAS_NUM_THREADS = 1
bench-quick: .venv/.installed-dev
	$(BIN)/python -m benchmarks.per_hop
	$(BIN)/python -m benchmarks.commands train csv
	$(BIN)/python -m benchmarks.fast_stream

bench: bench-quick
	$(BIN)/python -m benchmarks.commands help score report evaluate
	$(BIN)/python -m benchmarks.many_people
	$(BIN)/python -m benchmarks.long_recording
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.dashboard_load
	$(BIN)/python -m benchmarks.study
	$(BIN)/python -m benchmarks.study_page
	$(BIN)/python -m benchmarks.handover
	$(BIN)/python -m benchmarks.review

bench-install: .venv/.installed-dev
	$(BIN)/python -m benchmarks.first_start

soak: .venv/.installed-dev
	$(BIN)/python -m benchmarks.soak

DATA ?= ../shared/data
bench bench-quick accuracy: export BENCHMARK_DATA = $(DATA)
EVALUATE := $(BIN)/workload evaluate --recipe all
accuracy: .venv/.installed
	$(EVALUATE) $(DATA)/nback/manifest.csv --split run --stress
	$(EVALUATE) $(DATA)/sam40/manifest.csv --split run --levels relax,arithmetic
	$(EVALUATE) $(DATA)/sam40/manifest.csv --split run --levels relax,arithmetic --test-levels relax,stroop
	$(EVALUATE) $(DATA)/eegmat/manifest.csv --split person
	$(EVALUATE) $(DATA)/days/manifest.csv --split run
	$(EVALUATE) $(DATA)/sequence/manifest.csv --split block
	$(BIN)/python -m benchmarks.accuracy.compare_recipes
	$(BIN)/python -m benchmarks.accuracy.head_change
	$(BIN)/python -m benchmarks.accuracy.strange_signals
	$(BIN)/python -m benchmarks.accuracy.later_day
	$(BIN)/python -m benchmarks.accuracy.not_eeg
	$(BIN)/python -m benchmarks.accuracy.null_verdicts 20

screenshots: .venv/.installed-dev
	$(BIN)/python -m scripts.screenshots
	$(BIN)/python -m scripts.tutorial_pictures
	$(BIN)/python scripts/report_picture.py $(DATA)/nback/manifest.csv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv."
	$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools."
	$(INSTALL) -e ".[dev]"
	@touch $@ .venv/.installed

node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { echo "ESLint needs Node.js 18 or later, with npm."; exit 1; }
	npm ci --silent --no-audit --no-fund --ignore-scripts
	@touch $@

# LabRecorder's liblsl, for the test that older programs find our streams. mne-lsl's wheel holds it.
.venv/older-lsl: | $(BIN)/python
	$(PIP) --no-deps --only-binary :all: --target $@ pylsl==1.16.2 mne-lsl==1.9.0

# What OpenMATB imports, apart from pylsl.
.venv/openmatb: | $(BIN)/python
	$(PIP) -c constraints.txt --no-deps --target $@ pyglet pyparallel rstr
