PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest

.PHONY: demo test test-lowest lint benchmarks reference

demo: .venv/installed
	$(BIN)/market run metro

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The tests again, with each library at the lowest version that pyproject.toml allows. TESTS narrows them.
# The reference pages quote Typer's help, which each version lays out in its own way.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest $(or $(TESTS),-n auto --maxprocesses 4 --dist worksteal) \
		--deselect tests/docs/test_reference.py::test_the_generated_pages_are_current

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

# Writes the reference pages that come from the code.
reference: .venv/installed-dev
	$(BIN)/python -m docs.generate

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed

# The tools that run the tests are no promise to users, so they come second, as new as the libraries allow.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct pyproject.toml \
		--extra cluster --extra gis --extra learning --no-deps --output-file $(LOWEST)/lowest.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/lowest.txt --editable '.[dev]'
	touch $@
