PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test benchmark clean

demo: .venv/installed .venv/kernels
	$(BIN)/rbtr complete sample_data/images/astronaut.png --mask sample_data/masks/scratches.png \
		--reference sample_data/images/astronaut.png -o out/astronaut.png --compare out/demo.png --overwrite

test: .venv/installed-dev .venv/kernels
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 -rfEs
	$(BIN)/rbtr benchmark --quick --check --quiet

benchmark: .venv/installed-dev .venv/kernels
	$(BIN)/rbtr benchmark --out out/benchmark $(if $(DATA),--data "$(DATA)")

clean:
	rm -rf .venv out dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Numba's cache does not notice when a kernel that another file calls has changed.
.venv/kernels: $(shell grep -rlE --include='*.py' 'rbtr_cli.jit|numba' rbtr_cli) | $(BIN)/python
	find rbtr_cli -name '*.nb[ic]' -delete
	touch $@

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/installed
