"""The ``phasewatch`` command."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from devices.errors import InputError
from monitor.console import tell
from phasewatch.cli import calibrate, info, networks, p300, streams, training, watching
from phasewatch.cli.monitoring import use_one_blas_thread

_INTERRUPTED = 130

# Loading Rich to draw the help would triple the time that --help takes.
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _commands in watching, streams, info, calibrate, training, networks, p300:
    app.add_typer(_commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"phasewatch {version('phasewatch')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A real-time EEG attention monitor. With no command, it opens its start page."""
    if context.invoked_subcommand:
        return
    use_one_blas_thread()
    from monitor.qt_probe import qt_problem

    if problem := qt_problem():
        tell(problem)
        print(context.get_help())
        return
    from monitor.ui.start.page import run_start_page

    run_start_page()


def main() -> None:
    """Run a command. An error that the user can mend is a short message and exit status 2."""
    # The commands show their notes and warnings themselves. The log would show them again.
    logging.getLogger("phasewatch").addHandler(logging.NullHandler())
    for stream in sys.stdout, sys.stderr:
        # A pipe on Windows has a legacy code page, which lacks most names' letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = app(prog_name="phasewatch", standalone_mode=False)
        sys.stdout.flush()
        sys.exit(status)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again while it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except InputError as error:
        tell(f"Error: {error}")
    except typer.TyperException as error:
        tell(f"Error: {error.format_message()} See --help.")
    except MemoryError:
        tell("Error: there is not enough memory. Use fewer or shorter recordings.")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        tell(f"Error: {where}{error.strerror or error}. Check the path, permissions and disk.")
    sys.exit(2)
