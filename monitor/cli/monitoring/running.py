"""From the options to a session, shown in a window or in the terminal until it ends."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from devices.errors import InputError
from monitor.cli.arguments import check_output, source_hints
from monitor.cli.console import tell
from monitor.cli.interrupts import leave_at_exit, until_interrupted
from monitor.cli.monitoring.options import Alerting, Scoring, Sharing, Showing, View

if TYPE_CHECKING:
    from monitor.engine.session import Session
    from monitor.engine.settings import Settings

MakeSession = Callable[["Settings", bool], "Session"]
"""Takes the settings, and whether there will be a window."""


def chosen_settings(
    scoring: Scoring,
    showing: Showing,
    alerting: Alerting,
    sharing: Sharing,
    source: Path | None = None,
) -> "Settings":
    """Check the options, and refuse any that would lose a file."""
    from monitor.engine.settings import PRETRAINED, Settings

    if showing.headless and showing.screenshot:
        raise InputError("--screenshot needs a window. Leave out --headless.")
    if sharing.record and sharing.record.suffix.lower() != ".xdf":
        raise InputError(f"--record writes XDF. Call the file {sharing.record.stem}.xdf.")
    is_file = scoring.model and scoring.model.casefold() != PRETRAINED
    model = Path(scoring.model) if scoring.model and is_file else None
    taken = [path for path in (source, model, scoring.baseline, scoring.roster) if path]
    for path in filter(None, (showing.out, showing.screenshot, sharing.record)):
        if any(path.resolve() == other.resolve() for other in taken):
            raise InputError(f"{path} is given twice, and would be lost. Choose another name.")
        check_output(path, showing.force)
        taken.append(path)
    return Settings(
        model=model or scoring.model or None,
        baseline=scoring.baseline,
        baseline_s=scoring.baseline_seconds,
        hints=source_hints(scoring.device, scoring.channels, scoring.rate),
        roster=scoring.roster,
        aggregate_only=showing.aggregate_only,
        alerts=alerting.settings(),
        sound=showing.view is View.DRIVER if showing.sound is None else showing.sound,
        duration_s=showing.duration,
        scores=showing.out,
        record=sharing.record,
        publish=sharing.publish,
        overwrite=showing.force,
    )


def use_one_blas_thread() -> None:
    """A hop's matrices are small: more threads would only spin, on cores that the inlets need.

    It works only before NumPy is imported.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def monitor(
    choose: Callable[[], "Settings"], make: MakeSession, showing: Showing, several: bool
) -> None:
    """Run a session to its end, or to Ctrl-C or SIGTERM, and raise what made it fail."""
    session = None
    use_one_blas_thread()
    with until_interrupted():
        from monitor.qt_probe import QtProbe

        probe = None if showing.headless else QtProbe()
        try:
            settings = choose()
        finally:
            problem = probe and probe.problem()
        if problem:
            tell(f"{problem}{' No screenshot is taken.' if showing.screenshot else ''}")
        if probe and not problem:
            from monitor.outputs.temporary_scores import is_temporary, with_scores

            view = showing.view or (View.CLASSROOM if several else View.OPERATOR)
            settings = with_scores(settings)
            try:
                session = make(settings, True)
                _in_window(session, view, showing.screenshot)
            except BaseException:
                if settings.scores and is_temporary(settings.scores):
                    settings.scores.unlink(missing_ok=True)
                raise
        else:
            session = make(settings, False)
            _in_terminal(session)
    error = session and session.error
    if not error or isinstance(error, InputError):
        leave_at_exit(2 if error else 0)
    if error:
        raise error


def _in_window(session: "Session", view: View, screenshot: Path | None) -> None:
    from monitor.ui.window import run_window

    try:
        run_window(session, view.value, screenshot)
    finally:
        session.stop()


def _in_terminal(session: "Session") -> None:
    from monitor.terminal.view import TerminalView

    view = TerminalView(session)
    # Whoever reads the output may leave, as `head` does. That ends the session in good order.
    with suppress(BrokenPipeError):
        try:
            with session:
                view.run()
        finally:
            view.conclude()
