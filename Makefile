# `make run-demo` and `make test` need only Python 3.11 or later, make and a package index.
# PYTHON=/path/to/python picks the interpreter that .venv is made from.

PYTHONS := python3 python3.14 python3.13 python3.12 python3.11 python
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
WHICH_BUILD := import sys; print(sys.version)
PIP := .venv/bin/python -m pip install --quiet --disable-pip-version-check
# pytest would rewrite the asserts of each plugin's whole package. For hypothesis that takes seconds.
PYTEST := .venv/bin/python -m pytest --disable-plugin-autoload -p binderpy -p timeout -p xdist

.PHONY: run-demo stop test test-unit soak bench lint generate bytecode venv

run-demo: bytecode
	@.venv/bin/amctl demo --from-make

stop:
	@if [ -x .venv/bin/amctl ]; then .venv/bin/amctl shutdown; else echo "Nothing is installed here, so there is nothing to stop."; fi

# Some tests wait in real time, so there are more workers than cores.
test: .venv/installed-dev bytecode
	$(PYTEST) -n $$(($$(nproc) + 2)) --dist worksteal

# The tests that start no process.
test-unit: .venv/installed-dev bytecode
	$(PYTEST) -n auto tests/unit

# SOAK_SEED, SOAK_KILLS and SOAK_CALLS choose another run.
soak: .venv/installed-dev bytecode
	SOAK_KILLS=$${SOAK_KILLS:-1000} SOAK_CALLS=$${SOAK_CALLS:-1000000} \
	    $(PYTEST) tests/integration/soak --capture=no --timeout=7200

# For the other libraries' rows: .venv/bin/pip install -e ".[bench]"
bench: bytecode
	@.venv/bin/python -m benchmarks

lint: .venv/installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

# The system's own proxies and stubs, from their .aidl files.
generate: .venv/installed
	.venv/bin/python -m binderpy.aidl.framework

# pip compiles what it installs, but not a checkout. Where Python may not cache (many containers set
# PYTHONDONTWRITEBYTECODE), each process of each device would compile the framework again.
bytecode: .venv/installed
	@.venv/bin/python -m compileall -q binderpy servicemanager system_server zygote

.venv/installed-dev: .venv/installed
	@echo "Installing the test and lint tools into .venv"
	@$(PIP) --editable ".[dev]"
	@touch $@

.venv/installed: pyproject.toml | venv
	@echo "Installing binderpy into .venv"
	@$(PIP) --editable .
	@touch $@

venv:
	@refuse() { echo "$$1" >&2; exit 1; }; \
	[ "$$(uname -s)" = Linux ] || \
	    refuse "binderpy needs Linux: run it in a Linux container or VM (on Windows, in WSL2)."; \
	python=; \
	for name in $(if $(PYTHON),"$(PYTHON)",.venv/bin/python $(PYTHONS)); do \
	    if "$$name" -c '$(NEW_ENOUGH)' 2>/dev/null; then python=$$name; break; fi; \
	done; \
	[ -n "$$python" ] || \
	    refuse "binderpy needs Python 3.11 or later$(if $(PYTHON), (not $(PYTHON))): install it, or name one with make PYTHON=/path/to/python3."; \
	if [ -e .venv/bin/pip ]; then \
	    [ "$$("$$python" -c '$(WHICH_BUILD)')" = "$$(.venv/bin/python -c '$(WHICH_BUILD)' 2>&1)" ] || \
	        refuse ".venv was made with another Python than $$python: remove it (rm -r .venv) and run make again."; \
	    exit 0; \
	fi; \
	"$$python" -c 'import ensurepip, venv' 2>/dev/null || \
	    refuse "$$python cannot make a virtual environment: install its venv module (on Debian and Ubuntu, sudo apt install python3-venv)."; \
	echo "Making .venv with $$python"; \
	"$$python" -m venv .venv
