"""The options that connect a headset with no LSL app."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phasewatch.cli.options import Scope

if TYPE_CHECKING:
    from devices.lsl.identity import StreamId

Texts = list[str] | None


@dataclass(frozen=True)
class Connecting:
    """Each may be repeated. Ports, addresses, numbers and files go to the boards in order."""

    board: Annotated[
        Texts,
        typer.Option(
            metavar="NAME", help="A headset that 'phasewatch boards' lists. May be repeated."
        ),
    ] = None
    serial_port: Annotated[
        Texts, typer.Option(metavar="PORT", help="Its dongle. Default: the only one that fits.")
    ] = None
    address: Annotated[
        Texts, typer.Option(metavar="MAC|IP", help="Its Bluetooth or network address.")
    ] = None
    serial_number: Annotated[
        Texts, typer.Option(metavar="TEXT", help="Its serial number or Bluetooth name.")
    ] = None
    board_file: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.csv", help="Play a BrainFlow file in the board's place."),
    ] = None
    board_command: Annotated[
        Texts, typer.Option(metavar="TEXT", help="Send this to each board before it starts.")
    ] = None
    osc_in: Annotated[
        list[int] | None,
        typer.Option(
            metavar="PORT", help="Take Mind Monitor's EEG. For a phone, add --network lan."
        ),
    ] = None

    def sources(self, network: Scope | None) -> list["StreamId"]:
        """The headsets that were asked for. None of them is opened yet."""
        sources: list[StreamId] = []
        names, ports, files = self.board or (), self.serial_port or (), self.board_file or ()
        addresses, numbers = self.address or (), self.serial_number or ()
        commands = self.board_command or ()
        if names or ports or files or addresses or numbers or commands:
            from devices.boards.source import board_sources

            sources += board_sources(names, ports, addresses, numbers, files, commands)
        if self.osc_in:
            from devices.osc import osc_source

            sources += [osc_source(n, network is Scope.LAN) for n in dict.fromkeys(self.osc_in)]
        return sources
