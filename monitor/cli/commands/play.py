"""``phasewatch play``"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.arguments import source_hints
from monitor.cli.console import progress, tell
from monitor.cli.interrupts import until_interrupted
from monitor.cli.options import Channels, Device, Network, Peers, Rate

app = typer.Typer()


@app.command()
def play(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The stream's name. Default: the file's."),
    ] = None,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which EEG stream of an XDF file.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    wait: Annotated[
        bool, typer.Option(help="Begin when the first receiver connects, or at once.")
    ] = True,
    network: Network = None,
    peer: Peers = None,
    device: Device = None,
    channels: Channels = None,
    rate: Rate = None,
) -> None:
    """Publish a recording as an LSL stream. Its events go out as markers."""
    with until_interrupted():
        from devices.files.opening import open_recording
        from devices.lsl.network import configure
        from devices.lsl.player import Player

        configure(network, peer)
        recording = open_recording(file, source_hints(device, channels, rate), stream)
        for note in recording.notes:
            tell(note)
        with Player(recording, name, speed) as player:
            tell(
                f"Publishing {player.name}: {len(recording.channels)} channels at "
                f"{recording.rate:g} Hz, {recording.duration_s:.0f} s. Ctrl-C stops."
            )
            if wait:
                tell("It begins when a receiver connects, such as 'phasewatch live'.")
                player.wait_for_receiver()
            with progress("Seconds played") as report:
                player.play(loop, report)
        tell("The recording has ended. To repeat it, add --loop.")
