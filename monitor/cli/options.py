"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Scope(StrEnum):
    """How far LSL looks for streams."""

    LOCAL = "local"
    LAN = "lan"


Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Report = Annotated[
    Path | None, typer.Option("--out", metavar="REPORT.html", help="Write an HTML report.")
]
Network = Annotated[
    Scope | None,
    typer.Option(
        "--network",
        help="Look on this machine only, or on the local network. "
        "Default: local, unless you have an LSL config.",
    ),
]
Peers = Annotated[
    list[str] | None,
    typer.Option("--peer", metavar="HOST", help="Also ask this host."),
]
Device = Annotated[
    str | None,
    typer.Option("--device", metavar="PROFILE", help="A device profile's name or file."),
]
Channels = Annotated[
    str | None,
    typer.Option("--channels", metavar="A,B,...", help="Electrode names, in order."),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Samples a second."),
]
