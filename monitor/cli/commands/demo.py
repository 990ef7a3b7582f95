"""``phasewatch demo``"""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.groups import with_groups
from monitor.cli.monitoring.options import Alerting, Scoring, Sharing, Showing, View
from monitor.cli.monitoring.running import chosen_settings, monitor

if TYPE_CHECKING:
    from monitor.engine.session import Session
    from monitor.engine.settings import Settings

app = typer.Typer()

_CLASS = 12


@app.command()
@with_groups
def demo(
    *,
    people: Annotated[
        int | None, typer.Option(metavar="N", help=f"Default: 1, or {_CLASS} in the classroom.")
    ] = None,
    showing: Showing,
    sharing: Sharing,
    alerting: Alerting,
) -> None:
    """Monitor simulated people; no headset is needed."""
    is_class = showing.view is View.CLASSROOM or showing.aggregate_only
    count = people if people is not None else _CLASS if is_class else 1

    def make(settings: "Settings", has_window: bool) -> "Session":
        from devices.lsl.network import configure
        from monitor.engine.demo import DemoSession

        configure(sharing.network or (None if sharing.peer else "local"), sharing.peer)
        return DemoSession(settings, count, driver=showing.view is View.DRIVER)

    choose = partial(chosen_settings, Scoring(), showing, alerting, sharing)
    monitor(choose, make, showing, several=count > 1)
