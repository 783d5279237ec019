# Every target creates what it needs. PYTHON chooses the interpreter, and FLAGS go to Snakemake.
PYTHON ?= python3
FLAGS ?=
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
TABLES ?=

.PHONY: run test test-workflow test-cluster test-lowest lint slurm measure outdated peers compare queries bench rules docs lock

run: .venv/installed
	@$(BIN)/costrule run config.yaml $(FLAGS)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --dist loadgroup

test-workflow: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto -m workflow

test-cluster: .venv/installed-dev slurm
	$(BIN)/pytest -m cluster tests/cluster

test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -m lowest -W default

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

slurm: .venv/installed-slurm

# TABLES names some of validation/plan.py, or `simulations` or `timings`. The docs are filled in even if one fails.
measure: .venv/installed-dev $(if $(TABLES),,peers)
	$(BIN)/python -m validation.measure $(TABLES); status=$$?; $(BIN)/python -m scripts.docs.generate && exit $$status

outdated: .venv/installed
	@$(BIN)/python -m validation.measure --outdated $(TABLES)

peers: .venv-peers/installed .venv-grf/installed

compare: peers
	$(MAKE) measure TABLES="econml grf"

queries: .venv/installed-dev
	$(MAKE) measure TABLES=queries

bench: .venv-peers/installed
	$(MAKE) measure TABLES="$(if $(PARTS),$(addprefix speed_,$(PARTS)),timings)"

rules: .venv/installed
	$(BIN)/python -m workflow.write_rules

docs: .venv/installed
	$(BIN)/python -m scripts.docs.generate

.venv/installed: envs/costrule.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("costrule needs Python 3.11 or later. Try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	@echo "Installing into .venv, which takes a minute or two the first time."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python $(PIP) --no-deps --requirement envs/costrule.lock
	@$(BIN)/python $(PIP) --no-deps --no-build-isolation --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@

.venv/installed-%: envs/%.lock .venv/installed
	$(BIN)/python $(PIP) --no-deps --requirement $<
	@touch $@

.venv-peers/installed: envs/peers.lock
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python $(PIP) --no-deps --requirement $<
	@touch $@

# CONDA may also be mamba or conda.
CONDA ?= micromamba
.venv-grf/installed: envs/grf.yaml
	$(CONDA) env create --yes --prefix $(CURDIR)/.venv-grf --file $<
	@touch $@

.venv-lowest/installed: envs/lowest.lock
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python $(PIP) --no-deps --no-compile --requirement $<
	.venv-lowest/bin/python $(PIP) --no-deps --no-build-isolation --editable .
	@touch $@

# Each lock serves every platform and Python version, and names no registry.
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(COMPILE) pyproject.toml --group build --output-file envs/costrule.lock
	$(COMPILE) --group dev --constraint envs/costrule.lock --output-file envs/dev.lock
	$(COMPILE) pyproject.toml --extra slurm --constraint envs/costrule.lock --output-file envs/slurm.lock
	$(COMPILE) pyproject.toml --group build --group lowest --resolution lowest-direct --output-file envs/lowest.lock
	$(COMPILE) envs/peers.in --output-file envs/peers.lock
