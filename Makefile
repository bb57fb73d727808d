# Each target sets up its own virtual environment. It needs only make and Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
# Test tools are large, so the demo does without them.
DEMO_VENV ?= .venv-demo

# Installing is quicker if only the modules that are imported get compiled, and then kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: $(DEMO_VENV)/.installed
	$(DEMO_VENV)/bin/apdray demo

test: $(VENV)/.installed
	OMP_NUM_THREADS=1 $(VENV)/bin/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

$(VENV)/.installed: EXTRAS = [test,lint]

%/.installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --no-compile --disable-pip-version-check --editable '.$(EXTRAS)'
	touch $@
