"""The kernels' cache, on a copy of the package with a tiny kernel of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import brainnet

PROGRAM = """
from brainnet.compiled import is_in_cache
from brainnet.signal.outer import outer
print(is_in_cache(outer.py_func), outer(1))
"""
OUTER = """
from brainnet.compiled import kernel
from brainnet.signal.inner import inner
@kernel
def outer(x): return inner(x)
"""
INNER = """
from brainnet.compiled import step
@step
def inner(x): return x + {}
"""


@pytest.fixture
def signal(tmp_path):
    folder = tmp_path / "brainnet" / "signal"
    folder.mkdir(parents=True)
    shutil.copy(Path(brainnet.__file__).with_name("compiled.py"), folder.parent)
    (folder.parent / "__init__.py").touch()
    (folder / "outer.py").write_text(OUTER)
    (folder / "inner.py").write_text(INNER.format(1))
    return folder


def run(signal, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", PROGRAM]
    options = {"cwd": signal.parents[1], "env": environment | variables, "text": True}
    return subprocess.check_output(command, **options).strip()


def test_a_change_to_a_step_in_another_file_outdates_the_cache(signal):
    assert run(signal) == "False 2"
    assert run(signal) == "True 2"
    (signal / "inner.py").write_text(INNER.format(5))
    assert run(signal) == "False 6"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_anew(signal, pattern):
    run(signal)
    (damaged,) = (signal / "__pycache__").glob(pattern)
    damaged.write_bytes(b"")
    assert run(signal).endswith(" 2")
    assert damaged.stat().st_size and run(signal) == "True 2"


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's")
def test_a_package_folder_that_cannot_be_written_caches_elsewhere_or_not_at_all(signal, tmp_path):
    # Permissions do not stop root; a file in the folder's place stops everyone.
    blocked = signal / "__pycache__"
    blocked.touch()
    assert run(signal, XDG_CACHE_HOME=str(blocked)) == "False 2"
    assert run(signal, XDG_CACHE_HOME=str(tmp_path / "cache")) == "False 2"
    assert run(signal, XDG_CACHE_HOME=str(tmp_path / "cache")) == "True 2"
