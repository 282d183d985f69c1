PYTHON ?= python3
BIN := .venv/bin
PACKAGES := data estimation bvar dsge sfc report cli
PEERS := impulso bvar pysolve3
FIRST_RELEASE := dd9d360

.PHONY: demo test test-slow lint docs bench clean

demo: .venv/.runtime
	$(BIN)/brmacro run fuel-prices --out results/fuel-prices

test: .venv/.development
	$(BIN)/python -m pytest -n 2 --dist worksteal -q -m "not slow"

test-slow: .venv/.development
	$(BIN)/python -m pytest -n 2 --dist worksteal -q -m slow

docs: .venv/.development
	$(BIN)/mkdocs build --strict

bench: .venv-bench/.ready
	.venv-bench/bin/python benchmarks/speed.py

# A peer that cannot be installed is marked so in the table.
.venv-bench/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable .
	mkdir -p .venv-bench/source && git archive $(FIRST_RELEASE) | tar -x -C .venv-bench/source
	.venv-bench/bin/python -m pip install --quiet --no-deps --upgrade --target .venv-bench/before .venv-bench/source
	for peer in $(PEERS); do .venv-bench/bin/python -m pip install --quiet $$peer || true; done
	@touch $@

# mypy has to see the checkout under the name it is imported by.
lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@folder=$$(mktemp -d) && ln -s "$(CURDIR)" "$$folder/brmacro" && cd "$$folder" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file brmacro/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
		-m brmacro $(PACKAGES:%=-p brmacro.%); status=$$?; rm -rf "$$folder"; exit $$status

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"brmacro needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.development: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch .venv/.runtime $@

clean:
	rm -rf .venv .venv-bench build results *.egg-info
