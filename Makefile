# Needs Python 3.11 to 3.14. Everything is installed into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt

# More OpenMP threads than idle cores are far slower than one.
export OMP_NUM_THREADS ?= 1
# uv installs no bytecode. If Python may not keep any either, each process compiles its libraries again, for seconds.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: airflow bench check chromium data databases demo fast-tests results test lint format docs constraints \
	lowest-check package-check

demo: .venv/.product
	$(BIN)/replenish demo demo

# For your own project: make airflow PROJECT=/srv/replenish
airflow: PROJECT = .airflow/demo
airflow: PORT = 8080
airflow: .venv/.everything
	$(BIN)/python scripts/start_airflow.py --home .airflow --project "$(PROJECT)" --port $(PORT)

# At another size, without the peers: make bench SERIES=1000000 BENCH_FLAGS=--no-peers
bench: SERIES = 30000
bench: .venv/.bench .venv-peers/.installed
	$(BIN)/python benchmarks/scale.py --series $(SERIES) $(BENCH_FLAGS)

# Prepares the public data sets from their published files: make data ORIGINALS=originals
data results: DATA = $(or $(REPLENISH_DATA),.results/data)
data: ORIGINALS = originals
data: .venv/.bench
	$(BIN)/python -m benchmarks.games.prepare "$(ORIGINALS)" "$(DATA)"

# Plays the games of docs/results.md and rewrites its tables: make results SEEDS=1 ONLY=cost-vn2
results: SEEDS = 3
results: JOBS = 2
results: .venv/.bench
	$(BIN)/python -m benchmarks.games --data "$(DATA)" --seeds $(SEEDS) --jobs $(JOBS) --only '$(ONLY)' $(RESULTS_FLAGS)

# One worker more than CI has cores, since many tests wait: for a server, the disk or a kill.
test: .venv/.everything .venv/airflow-alone/.installed
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

# The quick loop: the linters beside the tests of the mathematics, which start no project.
FAST_TESTS := tests/models tests/simulation tests/optimize tests/storage tests/monthly/demand \
	tests/monthly/events/test_cleaning.py tests/monthly/forecast/test_forecasters.py tests/docs/test_pages.py
check: .venv/.everything
	$(MAKE) --jobs 2 --output-sync lint fast-tests

fast-tests:
	$(BIN)/pytest --quiet $(FAST_TESTS)

# The report's tests are skipped without it.
chromium:
	@scripts/ensure_chromium.sh

# The tests on MariaDB and through PgBouncer are skipped without them.
databases:
	@scripts/ensure_databases.sh

lint: .venv/.everything
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/sqlfluff lint sql
	$(BIN)/python scripts/reference_pages.py --check
	@if grep -n '://' constraints.txt; then echo 'constraints.txt must name no address.'; exit 1; fi

format: .venv/.everything
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

docs: .venv/.product
	$(BIN)/python scripts/reference_pages.py

# Keeps the pins that still fit. To move them all: make constraints UPGRADE=--upgrade
constraints: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras \
		$(UPGRADE) pyproject.toml --output-file constraints.txt

lowest-check: | $(BIN)/uv
	scripts/check_lowest.sh

package-check: | $(BIN)/uv
	scripts/check_package.sh

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Needs Python 3.11 to 3.14: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/.everything: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[airflow,cluster,dev,learn,s3]'
	@touch $@

# Airflow without replenish or its libraries, from which the scheduler's test runs the DAGs.
.venv/airflow-alone/.installed: constraints.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D)/bin/python --constraint constraints.txt apache-airflow
	@touch $@

.venv/.bench: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[bench]'
	@touch $@

.venv-peers/.installed: benchmarks/peers.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-peers
	$(BIN)/uv pip install --quiet --python .venv-peers/bin/python --requirement $<
	@touch $@
