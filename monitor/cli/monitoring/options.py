"""The groups of options that the monitoring commands take."""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import Channels, Device, Force, Network, Peers, Rate
from monitor.engine.alerts.alert import AlertSettings

_model = partial(typer.Option, rich_help_panel="Model")
_view = partial(typer.Option, rich_help_panel="View and outputs")
_alert = partial(typer.Option, rich_help_panel="Alerts", metavar="S")


class View(StrEnum):
    """The windows."""

    OPERATOR = "operator"
    CLASSROOM = "classroom"
    DRIVER = "driver"


@dataclass(frozen=True)
class Scoring:
    """How EEG is read and scored."""

    model: Annotated[str | None, _model(metavar="FILE|pretrained", help="Default: pretrained.")] = (
        None
    )
    baseline: Annotated[
        Path | None, _model(metavar="FILE", help="A recording of the person at rest.")
    ] = None
    baseline_seconds: Annotated[
        float | None, _model(metavar="S", help="Rest to take first; 0 is none. Default: 60.")
    ] = None
    roster: Annotated[
        Path | None, _model(metavar="FILE.csv", help="Names, models and baselines by stream.")
    ] = None
    device: Device = None
    channels: Channels = None
    rate: Rate = None


@dataclass(frozen=True)
class Showing:
    """What is shown and written."""

    view: Annotated[
        View | None, _view(help="Default: operator, or classroom for several people.")
    ] = None
    headless: Annotated[bool, _view("--headless", help="Use the terminal, not a window.")] = False
    duration: Annotated[float | None, _view(metavar="SECONDS", help="Stop after this long.")] = None
    out: Annotated[
        Path | None, _view(metavar="SCORES.csv", help="Write a row for each person and hop.")
    ] = None
    screenshot: Annotated[
        Path | None, _view(metavar="FILE.png", help="Save a picture of the window at the end.")
    ] = None
    aggregate_only: Annotated[
        bool, _view("--aggregate-only", help="Show and store nothing about individuals.")
    ] = False
    sound: Annotated[
        bool | None,
        typer.Option(help="Sound alerts. Default: in the driver view.", rich_help_panel="Alerts"),
    ] = None
    force: Force = False


@dataclass(frozen=True)
class Sharing:
    """What only a live session can do."""

    record: Annotated[
        Path | None, _view(metavar="FILE.xdf", help="Record the EEG, markers and Readings.")
    ] = None
    publish: Annotated[bool, _view("--publish", help="Send Readings and alerts on LSL.")] = False
    network: Network = None
    peer: Peers = None


@dataclass(frozen=True)
class Alerting:
    """The fields of ``AlertSettings``, in its order."""

    inattention_below: Annotated[
        float, _alert(metavar="SCORE", help="A lower score is inattention.")
    ] = AlertSettings.inattention_below
    inattention_hold: Annotated[float, _alert(help="Seconds of inattention before an alert.")] = (
        AlertSettings.inattention_hold_s
    )
    drowsiness_above: Annotated[
        float, _alert(metavar="LEVEL", help="Higher drowsiness counts.")
    ] = AlertSettings.drowsiness_above
    drowsiness_hold: Annotated[float, _alert(help="Seconds of drowsiness before an alert.")] = (
        AlertSettings.drowsiness_hold_s
    )
    lost_hold: Annotated[float, _alert(help="Seconds with no score before an alert.")] = (
        AlertSettings.lost_hold_s
    )
    escalate: Annotated[float, _alert(help="Seconds at each level, until acknowledged.")] = (
        AlertSettings.escalate_s
    )
    cool_down: Annotated[
        float, _alert(help="Seconds of quiet after an alert or an acknowledgement.")
    ] = AlertSettings.cool_down_s
