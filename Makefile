PYTHON ?= python3
SEED ?= 1
COUNT ?= 5000
PROCESSES ?= 4
BIN := .venv/bin
READY := .venv/ready

.PHONY: all test test-all campaign lint benchmark pinn docs pages clean

all: $(READY)
	$(BIN)/snakemake --cores 4

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2

test-all: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 -m ""

campaign: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.campaign --seed $(SEED) --count $(COUNT) --processes $(PROCESSES)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	cd workflow && ../$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow/rules manual

benchmark: .venv/peers
ifdef PARTS
	PYTHONPATH=workflow $(BIN)/python -m lab.benchmark $(PARTS)
else
	$(BIN)/snakemake --cores 4 benchmark
endif

pinn: .venv/pinn
	$(BIN)/snakemake --cores 4 --config networks=true

docs: .venv/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --write-all --conf-dir manual . site

pages: $(READY)
	$(BIN)/snakemake --cores 4 write_pages

clean:
	rm -rf site .snakemake paper/tables paper/figures paper/paper.pdf results/*/

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q spins workflow/lab
	touch $@

# Not every platform has these peers. The benchmark then runs without them, and says so.
.venv/peers: requirements-benchmark.txt $(READY)
	-$(BIN)/pip install --quiet --constraint requirements.txt --requirement $< && touch $@

.venv/pinn .venv/docs: .venv/%: requirements-%.txt $(READY)
	$(BIN)/pip install --quiet --constraint requirements.txt --requirement $<
	touch $@
