"""The list of commands, which is written apart from them so that --help loads none."""

import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import typer

from phasewatch import cli
from phasewatch.cli.app import COMMANDS

LISTED = {name: module for rows in COMMANDS.values() for name, (module, _) in rows.items()}


def test_every_command_is_listed_with_its_module():
    found = {}
    for module in pkgutil.iter_modules(cli.__path__):
        commands = getattr(import_module(f"phasewatch.cli.{module.name}"), "app", None)
        if commands and module.name != "app":
            found |= dict.fromkeys(typer.main.get_group(commands).commands, module.name)
    assert found == LISTED


def test_help_names_every_command_and_loads_none():
    command = [sys.executable, "-X", "importtime", "-m", "phasewatch", "--help"]
    done = subprocess.run(
        command, cwd=Path(cli.__file__).parents[2], capture_output=True, text=True
    )
    assert [name for name in LISTED if f"\n  {name} " not in done.stdout] == []
    loaded = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "rich", "phasewatch.cli.options"}


def test_a_misspelt_command_gets_a_suggestion(phasewatch):
    done = phasewatch("replai")
    assert done.returncode == 2 and "Did you mean 'replay'" in done.stderr
