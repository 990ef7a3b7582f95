"""What every destination of Readings can be told."""

from devices.samples import Event
from monitor.engine.alerts.alert import Alert
from monitor.engine.reading import Reading
from monitor.engine.snapshots import Countdown

Row = tuple[Reading, Alert | None]
"""A Reading, and the alert that was on at that hop."""


class Output:
    """A destination. It takes what it has a use for, and never raises once it is open."""

    @property
    def failure(self) -> str | None:
        """What has gone wrong with it, for the user. Monitoring goes on."""
        return None

    def write(self, rows: list[Row], countdown: Countdown | None) -> None:
        """Take the next rows of one person, and the baseline that they are taking, if any."""

    def alert(self, step: Alert) -> None:
        """Take a change in someone's alert."""

    def mark(self, marker: Event) -> None:
        """Take a marker."""

    def tick(self) -> None:
        """Do what is due by the wall clock; called about ten times a second."""

    def close(self, failed: bool) -> None:
        """Finish. ``failed`` says that the session ended in an error."""
