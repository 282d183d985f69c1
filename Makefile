PYTHON ?= python3
BIN := .venv/bin
PACKAGES := data estimation bvar dsge sfc report cli

.PHONY: demo test lint clean

demo: .venv/.runtime
	$(BIN)/brmacro run pandemic --out results/pandemic

test: .venv/.development
	$(BIN)/python -m pytest -n 2 -q

# mypy has to see the checkout under the name it is imported by.
lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@folder=$$(mktemp -d) && ln -s "$(CURDIR)" "$$folder/brmacro" && cd "$$folder" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file brmacro/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
		$(PACKAGES:%=-p brmacro.%); status=$$?; rm -rf "$$folder"; exit $$status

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
	rm -rf .venv build results *.egg-info
