import os
import sys

import pytest
from sandbox import ROOT, Home


@pytest.fixture(scope="session")
def prefix():
    """What make install gives, on the tests' own Python so that nothing is downloaded."""
    with Home() as home:
        home.run(
            "make",
            "-C",
            ROOT,
            "install",
            f"PREFIX={home.path}/prefix",
            "DESTDIR=",
            f"PYTHON3={sys.executable}",
            f"SYSTEM_PYTHON={sys.executable}",
        )
        yield home.path / "prefix"


@pytest.fixture
def installed(request, prefix):
    """Puts that installation on the PATH of the test's own folders."""
    home = request.getfixturevalue("pw" if "pw" in request.fixturenames else "home")
    home.env["PATH"] = f"{prefix}/bin:{os.environ['PATH']}"
    return prefix
