# Every target sets up .venv first. PYTHON must be 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet --durations 10
PYTEST_ON_TWO_CORES := env OPENBLAS_NUM_THREADS=1 $(PYTEST) --numprocesses 2 --dist loadfile
TOGETHER = $(MAKE) --jobs 2 --keep-going --no-print-directory
# The tests start some hundreds of processes, and each would compile the Python source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-while-compiling test-after-compiling test-all test-slow test-slow-offline test-slow-live
.PHONY: test-containers test-install lint fuzz bench soak docs image dist lock compile install clean

demo: install
	@$(BIN)/ied demo

# The quick tests: all that are not marked `slow`. Those that need few kernels run while the kernels compile.
test: install
	@$(TOGETHER) test-while-compiling test-after-compiling

EARLY := tests/scl tests/services
test-while-compiling: install
	$(PYTEST) -m "not slow" $(EARLY)

test-after-compiling: compile
	$(PYTEST_ON_TWO_CORES) -m "not slow" $(addprefix --ignore ,$(EARLY))

# The quick tests, and then the slow ones. The image and the wheel have targets of their own, below.
test-all: test
	@$(MAKE) --no-print-directory test-slow

test-slow: compile
	@$(TOGETHER) test-slow-offline test-slow-live

# They take only the processor time that nothing else wants, so the live tests can run beside them.
test-slow-offline: compile
	chrt --idle 0 $(PYTEST_ON_TWO_CORES) -m "slow and not timed" $(addprefix --ignore ,$(LIVE))

# The `timed` tests mostly wait, but must not be starved. Those in LIVE keep time, so they run one by one.
LIVE := tests/system tests/web
test-slow-live: compile
	$(PYTEST_ON_TWO_CORES) --dist load -m "slow and timed" $(addprefix --ignore ,$(LIVE))
	$(PYTEST) -m slow $(LIVE)

# Needs root, podman, runc and mmdebstrap: see docs/reference/image.md.
test-containers: install
	tests/containers/build.sh
	$(BIN)/pytest tests/containers

# A plain install of the wheel, or of FROM, on each of PYTHONS. Needs a package index.
test-install: install
	OPENBLAS_NUM_THREADS=1 $(PYTEST) tests/installed

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# See docs/reference/limits.md. The first run compiles the kernels again, with bounds checks.
fuzz: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m tests.fuzz $(FUZZ)

bench: compile
	$(BIN)/python benchmarks/run.py

# Needs mosquitto: see docs/reference/soak.md.
DURATION := 30m
SEED := 1
soak: install
	$(BIN)/python -m benchmarks.soak --duration $(DURATION) --seed $(SEED)

docs: install
	$(BIN)/python docs/generate.py

image:
	docker build --file docker/Dockerfile --tag transformer-ied .

dist: install
	$(BIN)/hatchling build

# Needs uv. It keeps the versions that still fit, and the second step fails unless arm64 has wheels for them all.
LOCK := uv pip compile --quiet --python-version 3.11 --only-binary :all: --no-annotate --custom-compile-command 'make lock'
lock:
	$(LOCK) --python-platform x86_64-manylinux_2_36 pyproject.toml --output-file docker/requirements.txt
	$(LOCK) --python-platform aarch64-manylinux_2_36 docker/requirements.txt >/dev/null

compile: install
	$(BIN)/ied compile

install: .venv/installed

# Debian's Python has no ensurepip unless python3-venv is installed, which takes root; its pip can do the work instead.
.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12")'
	@echo "Installing into .venv; this takes a minute or two, once."
	@if $(PYTHON) -m venv .venv >/dev/null 2>&1; then $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'; \
	elif $(PYTHON) -m pip --version >/dev/null 2>&1; then $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet --editable '.[dev]'; \
	else echo "This Python has neither venv nor pip: install python3-venv, or choose another with PYTHON=" >&2; exit 1; fi
	@touch $@

clean:
	rm -rf .venv dist .mypy_cache .ruff_cache .pytest_cache .import_linter_cache
