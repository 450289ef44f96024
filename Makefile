PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PSYCHOPY := .venv-psychopy

.PHONY: demo test test-slow test-psychopy lint reference wheels bench clean

demo: $(VENV)/.installed
	$(BIN)/gazecast demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow

test-psychopy: $(VENV)/.installed-dev $(PSYCHOPY)/.installed
	GAZECAST_PSYCHOPY_PYTHON=$(abspath $(PSYCHOPY))/bin/python \
		$(BIN)/python -m pytest tests/library/test_psychopy.py

lint: $(VENV)/.installed-dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports
	npm run --silent lint

reference: $(VENV)/.installed-dev
	$(BIN)/python docs/reference/generate.py

wheels: $(VENV)/.installed-dev
	$(BIN)/python .ci/wheels.py

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) $(PSYCHOPY) dist node_modules

node_modules: package.json
	npm install --silent --no-audit --no-fund
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gazecast needs Python 3.11 or later; try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --prefer-binary -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --prefer-binary -c constraints.txt -e '.[dev]'
	@# Without its own OpenCV, which needs a desktop's libraries.
	$(BIN)/python -m pip install --quiet --no-deps -c constraints.txt real-time-screen-gaze
	touch $@

# PsychoPy is large and needs an older numpy than constraints.txt names, so it lives apart.
$(PSYCHOPY)/.installed: pyproject.toml
	$(PYTHON) -m venv $(PSYCHOPY)
	$(PSYCHOPY)/bin/python -m pip install --quiet --prefer-binary psychopy==2026.2.5 -e .
	touch $@
