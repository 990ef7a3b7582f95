"""``phasewatch replay``"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from devices.errors import InputError
from monitor.cli.groups import with_groups
from monitor.cli.monitoring.options import Alerting, Scoring, Sharing, Showing
from monitor.cli.monitoring.running import chosen_settings, monitor

if TYPE_CHECKING:
    from monitor.engine.session import Session
    from monitor.engine.settings import Settings

app = typer.Typer()


@app.command()
@with_groups
def replay(
    *,
    file: Annotated[Path, typer.Argument(help="A recording.")],
    speed: Annotated[str, typer.Option(metavar="X|max", help="Times real time.")] = "1",
    stream: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Whom to replay of an XDF file. Default: everyone."),
    ] = None,
    scoring: Scoring,
    showing: Showing,
    alerting: Alerting,
) -> None:
    """Score a recording as if it were live."""
    try:
        factor = float("inf" if speed.lower() == "max" else speed.lower().removesuffix("x"))
    except ValueError:
        raise InputError(f"--speed cannot be {speed!r}. Give a number above 0, or max.") from None

    def make(settings: "Settings", has_window: bool) -> "Session":
        from monitor.engine.replay import ReplaySession

        # A window stays open at the end, for seeking, unless a script is waiting for its files.
        linger = has_window and not (showing.duration or showing.screenshot or showing.out)
        return ReplaySession(file, settings, factor, linger, tuple(stream or ()))

    choose = partial(chosen_settings, scoring, showing, alerting, Sharing(), file)
    monitor(choose, make, showing, several=len(stream or ()) > 1)
