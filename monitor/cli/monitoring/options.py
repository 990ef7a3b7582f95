"""The groups of options that the monitoring commands take."""

from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import Channels, Device, Force, Network, Peers, Rate
from monitor.engine.alerts.alert import AlertSettings


class View(StrEnum):
    """The windows."""

    OPERATOR = "operator"
    CLASSROOM = "classroom"
    DRIVER = "driver"


@dataclass(frozen=True)
class Scoring:
    """How EEG is read and scored."""

    model: Annotated[
        str | None, typer.Option(metavar="FILE|pretrained", help="Default: pretrained.")
    ] = None
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A recording of the person at rest.")
    ] = None
    baseline_seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Rest to take first; 0 is none. Default: 60.")
    ] = None
    roster: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Names, models and baselines by stream.")
    ] = None
    device: Device = None
    channels: Channels = None
    rate: Rate = None


@dataclass(frozen=True)
class Showing:
    """What is shown and written."""

    view: Annotated[
        View | None, typer.Option(help="Default: operator, or classroom for several people.")
    ] = None
    headless: Annotated[
        bool, typer.Option("--headless", help="Use the terminal, not a window.")
    ] = False
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")
    ] = None
    out: Annotated[
        Path | None, typer.Option(metavar="SCORES.csv", help="Write a row for each person and hop.")
    ] = None
    screenshot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Save a picture of the window at the end."),
    ] = None
    aggregate_only: Annotated[
        bool, typer.Option("--aggregate-only", help="Show and store nothing about individuals.")
    ] = False
    sound: Annotated[
        bool | None,
        typer.Option(help="Sound alerts. Default: in the driver view."),
    ] = None
    force: Force = False


@dataclass(frozen=True)
class Sharing:
    """What only a live session can do."""

    record: Annotated[
        Path | None, typer.Option(metavar="FILE.xdf", help="Record the EEG, markers and Readings.")
    ] = None
    publish: Annotated[bool, typer.Option("--publish", help="Send Readings and alerts on LSL.")] = (
        False
    )
    network: Network = None
    peer: Peers = None


@dataclass(frozen=True)
class Alerting:
    """When alerts are raised."""

    inattention_below: Annotated[
        float, typer.Option(metavar="SCORE", help="A lower score is inattention.")
    ] = AlertSettings.inattention_below
    inattention_hold: Annotated[
        float, typer.Option(metavar="S", help="Seconds of inattention before an alert.")
    ] = AlertSettings.inattention_hold_s
    drowsiness_above: Annotated[
        float, typer.Option(metavar="LEVEL", help="Higher drowsiness counts.")
    ] = AlertSettings.drowsiness_above
    drowsiness_hold: Annotated[
        float, typer.Option(metavar="S", help="Seconds of drowsiness before an alert.")
    ] = AlertSettings.drowsiness_hold_s
    lost_hold: Annotated[
        float, typer.Option(metavar="S", help="Seconds with no score before an alert.")
    ] = AlertSettings.lost_hold_s
    escalate: Annotated[
        float, typer.Option(metavar="S", help="Seconds at each level, until acknowledged.")
    ] = AlertSettings.escalate_s
    cool_down: Annotated[
        float,
        typer.Option(metavar="S", help="Seconds of quiet after an alert or an acknowledgement."),
    ] = AlertSettings.cool_down_s

    def settings(self) -> AlertSettings:
        """The same values, under names that carry their unit."""
        names = (field.name for field in fields(AlertSettings))
        return AlertSettings(**{name: getattr(self, name.removesuffix("_s")) for name in names})
