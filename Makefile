PYTHON = .venv/bin/python
PYTHON3 = python3

.PHONY: run demo test test-newest test-desktop lint bench setup install uninstall

# Run the equalizer on the desktop's PipeWire, or the demo where there is none.
run:
	@.ci/setup run
	@if pw-cli info 0 >/dev/null 2>&1; then exec $(PYTHON) -m eqd; fi; \
	echo 'No PipeWire is running here, so this is the demo, on a private one.'; $(MAKE) --no-print-directory demo

demo:
	@.ci/setup demo
	@$(PYTHON) tests/demo.py

test: setup
	PYTHONDONTWRITEBYTECODE= $(PYTHON) -m pytest -q -n 4 --dist worksteal $(ARGS)

# The live tests on Debian unstable. That moves, so .ci/run leaves it out.
test-newest:
	.ci/newest make test ARGS='-m live '"$$ARGS"

# A whole desktop in QEMU. It is slow and needs root, so .ci/run leaves it out.
test-desktop:
	@.ci/setup vm
	nice -n 19 $(PYTHON) tests/vm/image.py
	$(PYTHON) -m pytest -v -rP --timeout 1800 tests/vm $(ARGS)

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	shellcheck eqctl .ci/run .ci/setup .ci/newer-pipewire .ci/newest \
		$(wildcard contrib/desktop/*.sh contrib/desktop/*.bash tests/vm/guest/*.sh)

bench: setup
	PYTHONDONTWRITEBYTECODE= $(PYTHON) tests/bench $(ARGS)

setup:
	@.ci/setup test

# For this user, unless PREFIX is given. The script also reads DESTDIR, EXTRAS and SYSTEM_PYTHON: see docs/install.md.
install uninstall:
	@$(PYTHON3) contrib/desktop/install.py $@
