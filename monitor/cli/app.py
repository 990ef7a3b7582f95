"""The ``phasewatch`` command."""

import importlib
import pkgutil
import sys

import typer

from devices.errors import InputError
from monitor.cli import commands
from monitor.cli.console import tell

app = typer.Typer(
    help="A real-time EEG attention monitor.", add_completion=False, pretty_exceptions_enable=False
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(importlib.import_module(f"{commands.__name__}.{_module.name}").app)


@app.callback()
def _start() -> None:
    pass


def main() -> None:
    """Run a command. An error that the user can mend is a short message and exit status 2."""
    try:
        sys.exit(app(prog_name="phasewatch", standalone_mode=False))
    except InputError as error:
        tell(f"Error: {error}")
    except typer.TyperException as error:
        tell(f"Error: {error.format_message()} See --help.")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        tell(f"Error: {where}{error.strerror or error}. Check the path, permissions and disk.")
    sys.exit(2)
