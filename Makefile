PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c deploy/constraints.txt

.PHONY: demo demo-lowest test kernels lint bench image picture

demo: .venv/.installed
	$(BIN)/pickline demo

# The demo on the lowest version of each dependency that pyproject.toml allows.
demo-lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -nE '/^dependencies/,/^]/s/ *"([a-z0-9-]+)(\[.*\])?>=([0-9a-z.]+).*/\1==\3/p' pyproject.toml \
		> build/lowest/constraints.txt
	build/lowest/bin/python -m pip install --quiet --disable-pip-version-check \
		-c build/lowest/constraints.txt .
	build/lowest/bin/pickline demo --output build/lowest/demo

test: .venv/.installed-test
	$(MAKE) --no-print-directory -j 2 lint kernels
	$(BIN)/pytest -q -n 4 --dist worksteal

kernels: .venv/.installed-test
	$(BIN)/python -m compileall -q worker models
	$(BIN)/python -c "from pickline.compiled.warmup import warm; warm()"

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Build the image with Docker, Podman or Buildah, and run a job in it.
image:
	deploy/try-image.sh

# The README's picture of the board. It needs Chromium.
picture: .venv/.installed-test
	$(BIN)/python docs/board.py

# One benchmark at a time: make bench NAME=routing
bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml deploy/constraints.txt | $(BIN)/python
	@echo "Installing pickline into .venv ..."
	@$(INSTALL) -e . && touch $@

.venv/.installed-test: pyproject.toml deploy/constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[test]" && touch $@ .venv/.installed

.venv/.installed-bench: .venv/.installed-test
	$(INSTALL) -e ".[bench]" && touch $@
