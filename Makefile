PYTHON ?= python3
BIN := .venv/bin
DAMAGED := sample_data/damaged

.PHONY: demo test benchmark clean

demo: .venv/installed
	$(BIN)/rbtr benchmark paper --quick --out out/demo/paper
	$(BIN)/python scripts/draw_methods.py sample_data/images/astronaut.png out/demo/demo-methods.jpg
	$(BIN)/rbtr complete $(DAMAGED)/launch.jpg --box 166,115,58,312 -o out/demo/launch.png --overwrite
	$(BIN)/rbtr complete $(DAMAGED)/scan.jpg --detect dust -o out/demo/scan.png --overwrite
	$(BIN)/rbtr complete $(DAMAGED)/logo.mp4 --box 180,190,120,60 -o out/demo/logo.mkv --overwrite
	$(BIN)/rbtr complete $(DAMAGED)/drone.mp4 --track 30,100,90,45@0 -o out/demo/drone.mkv --overwrite
	$(BIN)/rbtr complete $(DAMAGED)/scratched.png --mask sample_data/masks/scratches.png -o out/demo/scratched.png --overwrite
	$(BIN)/python scripts/draw_demo.py $(DAMAGED) out/demo
	@echo "To hold the brush yourself: $(BIN)/rbtr paint $(DAMAGED)/scratched.png"

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 -rfEs
	$(BIN)/rbtr benchmark --quick --check --quiet
	$(BIN)/rbtr benchmark paper --quick --quiet --out out/paper-quick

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
