"""A user's own file that has the name of one of our packages."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = "from phasewatch.cli.app import main\nmain()\n"


def python(folder, *args, first=()):
    path = os.pathsep.join(map(str, [*first, ROOT]))
    return subprocess.run(
        [sys.executable, *args],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("name", ["monitor.py", "calibration.py", "devices/__init__.py"])
def test_importing_names_the_file_without_running_it(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("print('mine ran')")
    done = python(tmp_path, "-c", "import phasewatch")
    last = done.stderr.splitlines()[-1]
    assert last.startswith(f"ImportError: {tmp_path.resolve() / name.split('/')[0]} hides")
    assert "Rename it" in last and not done.stdout


def test_a_script_that_is_itself_called_monitor_is_told(tmp_path):
    (tmp_path / "monitor.py").write_text("import phasewatch")
    assert "monitor.py hides" in python(tmp_path, "monitor.py").stderr


def test_a_module_that_was_imported_first_is_found_too(tmp_path):
    (tmp_path / "calibration.py").touch()
    assert "calibration.py hides" in python(tmp_path, "-c", "import calibration, phasewatch").stderr


@pytest.mark.parametrize("args", [("-m", "phasewatch"), ("-m", "monitor"), ("bin/phasewatch",)])
def test_the_command_ends_with_one_line(tmp_path, args):
    (tmp_path / "calibration.py").touch()
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "phasewatch").write_text(COMMAND)
    done = python(tmp_path, *args, "--help", first=[tmp_path])
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "calibration.py hides" in done.stderr


def test_folders_of_data_hide_nothing(tmp_path):
    for name in "devices", "calibration", "monitor":
        (tmp_path / name).mkdir()
        (tmp_path / name / "notes.py").touch()
    done = python(tmp_path, "-m", "phasewatch", "--help")
    assert done.returncode == 0 and "replay" in done.stdout
