"""``phasewatch doctor``"""

from dataclasses import asdict
from typing import Annotated

import typer

from monitor.cli.arguments import source_hints
from monitor.cli.console import print_json
from monitor.cli.options import Channels, Device, Json, Network, Peers, Rate

app = typer.Typer()


@app.command()
def doctor(
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Check only this stream.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(min=1, max=100, metavar="S", help="How long to listen.")
    ] = 5.0,
    json: Json = False,
    network: Network = None,
    peer: Peers = None,
    device: Device = None,
    channels: Channels = None,
    rate: Rate = None,
) -> None:
    """Check liblsl, Qt, the network and every EEG stream. Exit status 1 if there is a problem."""
    from devices.text.decoding import printable
    from monitor.doctor.checks import examine
    from monitor.doctor.finding import Finding, Level

    findings: list[Finding] = []
    for finding in examine(network, peer, stream, source_hints(device, channels, rate), seconds):
        if not json:
            if not findings or finding.subject != findings[-1].subject:
                print(printable(finding.subject))
            print(f"  {finding.level:<8} {printable(finding.text)}", flush=True)
            if finding.remedy:
                print(f"  {'':<8} -> {printable(finding.remedy)}", flush=True)
        findings.append(finding)
    if json:
        print_json([asdict(finding) for finding in findings])
    if any(finding.level == Level.PROBLEM for finding in findings):
        raise typer.Exit(1)
