"""``phasewatch streams``"""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.console import print_json, tell
from monitor.cli.options import Json, Network, Peers

if TYPE_CHECKING:
    from devices.lsl.identity import StreamId

app = typer.Typer()


@app.command()
def streams(
    json: Json = False,
    wait: Annotated[
        float, typer.Option(min=0, max=600, metavar="SECONDS", help="How long to search.")
    ] = 1.0,
    network: Network = None,
    peer: Peers = None,
) -> None:
    """List the LSL streams that can be found."""
    from devices.lsl.discovery import find_streams, search_advice
    from devices.lsl.network import configure

    searched = configure(network, peer)
    found = find_streams(wait)
    if json:
        print_json([_fields(stream) for stream in found])
    elif found:
        _print_table(found)
    if not found:
        tell(f"No stream was found on {searched}.\n{search_advice(searched)}")


def _fields(stream: "StreamId") -> dict[str, object]:
    return {
        "name": stream.name,
        "label": stream.label,
        "type": stream.kind,
        "channels": stream.n_channels,
        "rate": stream.rate,
        "format": stream.channel_format,
        "host": stream.host,
        "source_id": stream.source_id,
        "uid": stream.uid,
        "eeg": stream.is_eeg,
    }


def _print_table(found: list["StreamId"]) -> None:
    from devices.text.decoding import printable

    rows = [("Name", "Type", "Channels", "Rate", "Host", "Source ID", "Use")]
    for stream in found:
        rate = f"{stream.rate:g} Hz" if stream.rate else "irregular"
        use = "EEG" if stream.is_eeg else "markers" if stream.is_markers else "-"
        count = str(stream.n_channels)
        rows.append((stream.label, stream.kind, count, rate, stream.host, stream.source_id, use))
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
