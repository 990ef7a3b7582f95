"""``phasewatch calibrate``"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.console import tell
from phasewatch.cli.monitoring import Showing, monitor
from phasewatch.cli.options import (
    Force,
    NetworkScope,
    Peers,
    SourceOptions,
    with_groups,
)

if TYPE_CHECKING:
    from devices.lsl.discovery import StreamId
    from monitor.calibrating.sitting import Sitting


app = typer.Typer()


def _list_protocols(wanted: bool) -> None:
    if not wanted:
        return
    from calibration.protocols.file import available_protocols, protocol_files
    from calibration.protocols.protocol import minutes

    protocols, problems = available_protocols()
    for name, protocol in protocols.items():
        print(f"{name} ({minutes(protocol.duration_s)}): {protocol.description}")
        print(f"    {protocol_files()[name]}")
    for problem in problems:
        tell(f"Warning: {problem}")
    raise typer.Exit


@app.command()
@with_groups
def calibrate(
    *,
    out: Annotated[
        Path,
        typer.Option(metavar="MODEL", help="The model to write. The EEG goes beside it, as .xdf."),
    ],
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the only one, or a choice.")
    ] = None,
    protocol: Annotated[
        str, typer.Option(metavar="P", help="A protocol's name or TOML file.")
    ] = "default",
    pictures: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="An oddball's pictures, in a subfolder per category."),
    ] = None,
    headless: Annotated[bool, typer.Option("--headless", help="Prompt in the terminal.")] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with an interrupted calibration.")
    ] = False,
    _list: Annotated[
        bool,
        typer.Option("--list", is_eager=True, callback=_list_protocols, help="List the protocols."),
    ] = False,
    force: Force = False,
    network: NetworkScope = None,
    peer: Peers = None,
    source: SourceOptions,
) -> None:
    """Guide one person through a protocol, and train their own model."""
    from dataclasses import replace

    from calibration.protocols.file import load_protocol
    from devices.lsl.network import configure
    from monitor.calibrating.sitting import plan_sitting
    from monitor.qt_probe import qt_problem

    hints = source.hints
    sitting = plan_sitting(load_protocol(protocol, pictures), out, hints, force, resume)
    configure(network.value if network else None, tuple(peer or ()))
    if not headless:
        if (problem := qt_problem()) is None:
            raise typer.Exit(_in_window(sitting, stream))
        tell(problem)

    from monitor.terminal.calibration import calibrate_in_terminal

    shown = sitting.protocol.in_terminal()
    if shown != sitting.protocol:
        tell("A terminal cannot show the game, so arithmetic and rest take its place.")
    raise typer.Exit(calibrate_in_terminal(replace(sitting, protocol=shown), stream))


def _in_window(sitting: "Sitting", stream_name: str | None) -> int:
    from devices.lsl.discovery import choose_stream
    from monitor.ui.calibration.launch import run_wizard

    stream = choose_stream(stream_name) if stream_name and sitting.has_blocks_left else None
    return run_wizard(sitting, stream, partial(_monitor, sitting))


def _monitor(sitting: "Sitting", model: Path, stream: "StreamId") -> None:
    from monitor.engine.live import LiveSession
    from monitor.engine.settings import Settings
    from monitor.outputs.destinations import OUTPUTS

    monitor(
        lambda: Settings(model=model, hints=sitting.hints),
        lambda settings, _: LiveSession(OUTPUTS, settings, (stream.label,), ask=True),
        Showing(),
        several=False,
    )
