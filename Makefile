PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test benchmark clean

demo: .venv/installed
	$(BIN)/rbtr complete sample_data/images/astronaut.png --mask sample_data/masks/scratches.png \
		--reference sample_data/images/astronaut.png -o out/astronaut.png --compare out/demo.png --overwrite

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2
	$(BIN)/rbtr benchmark --quick --check --quiet

benchmark: .venv/installed-dev
	$(BIN)/rbtr benchmark --out out/benchmark $(if $(DATA),--data "$(DATA)")

clean:
	rm -rf .venv out dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/installed
