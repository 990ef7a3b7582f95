"""``phasewatch simulate``"""

import math
import time
from enum import StrEnum
from typing import Annotated

import typer

from monitor.cli.console import tell
from monitor.cli.interrupts import until_interrupted
from monitor.cli.options import Network, Peers

app = typer.Typer()

_MOST_NAMES_SHOWN = 4


class Scenario(StrEnum):
    """A schedule of states, or one state throughout."""

    LESSON = "lesson"
    DRIVE = "drive"
    REST = "rest"
    FOCUSED = "focused"
    UNFOCUSED = "unfocused"
    DROWSY = "drowsy"


@app.command()
def simulate(
    people: Annotated[int, typer.Option(metavar="N", help="How many amplifiers.")] = 1,
    device: Annotated[
        str | None,
        typer.Option(metavar="PROFILE", help="Imitate this device's layout and quirks."),
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(metavar="N|A,B,...", help="How many electrodes, or which. Default: 19."),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Samples a second. Default: 250.")
    ] = None,
    scenario: Annotated[
        Scenario, typer.Option(help="A schedule of states, or one state throughout.")
    ] = Scenario.LESSON,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The streams' name; {n} is a number."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other people.")] = 0,
    duration: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop after this long.")
    ] = None,
    network: Network = None,
    peer: Peers = None,
) -> None:
    """Publish simulated amplifiers on LSL."""
    with until_interrupted():
        from devices.lsl.network import configure
        from devices.simulator import schedule
        from devices.simulator.amplifier import SimulatedAmplifiers

        configure(network, peer)
        if name and people > 1 and "{n}" not in name:
            name += " {n}"
        schedules = {Scenario.LESSON: schedule.lesson, Scenario.DRIVE: schedule.drive}
        with SimulatedAmplifiers(
            people,
            device,
            channels=_electrodes(channels),
            rate=rate,
            schedule=schedules.get(scenario) or schedule.steady(scenario.value),
            mean_effort=schedule.STRONG_EFFORT,
            name=name,
            seed=seed,
        ) as amplifiers:
            names = amplifiers.names
            listed = ", ".join(names)
            if people > _MOST_NAMES_SHOWN:
                listed = f"{people} streams, {names[0]} to {names[-1]}"
            tell(
                f"Publishing simulated EEG, {len(amplifiers.channels)} channels at "
                f"{amplifiers.rate:g} Hz: {listed}. Ctrl-C stops."
            )
            deadline = time.monotonic() + (math.inf if duration is None else duration)
            while (left_s := deadline - time.monotonic()) > 0:
                time.sleep(min(left_s, 1.0))


def _electrodes(text: str | None) -> int | list[str] | None:
    if text is None:
        return None
    return int(text) if text.isdecimal() else [name.strip() for name in text.split(",")]
