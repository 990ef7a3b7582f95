"""``phasewatch live``"""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.groups import with_groups
from monitor.cli.monitoring.options import Alerting, Scoring, Sharing, Showing
from monitor.cli.monitoring.running import chosen_settings, monitor

if TYPE_CHECKING:
    from monitor.engine.session import Session
    from monitor.engine.settings import Settings

app = typer.Typer()


@app.command()
@with_groups
def live(
    *,
    stream: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="May be repeated. Default: the only one, or a choice."),
    ] = None,
    everyone: Annotated[
        bool, typer.Option("--all", help="Every EEG stream, also those that come later.")
    ] = False,
    subscribe: Annotated[
        bool, typer.Option("--subscribe", help="Show Readings that others publish, not EEG.")
    ] = False,
    scoring: Scoring,
    showing: Showing,
    sharing: Sharing,
    alerting: Alerting,
) -> None:
    """Monitor EEG streams as they arrive."""
    names = stream or []

    def make(settings: "Settings", has_window: bool) -> "Session":
        from devices.lsl.network import configure
        from monitor.engine.dashboard import DashboardSession
        from monitor.engine.live import LiveSession

        configure(sharing.network, sharing.peer)
        if subscribe:
            return DashboardSession(settings, names)
        return LiveSession(settings, names, everyone, ask=has_window and not names)

    choose = partial(chosen_settings, scoring, showing, alerting, sharing)
    monitor(choose, make, showing, several=everyone or subscribe or len(names) > 1)
