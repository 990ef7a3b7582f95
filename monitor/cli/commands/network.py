"""``phasewatch network``"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.arguments import source_hints
from monitor.cli.console import print_json, progress, tell
from monitor.cli.network_options import check_outputs, with_method
from monitor.cli.options import Channels, Device, Force, Json, Rate, Report
from monitor.studies.networks.method import Method

app = typer.Typer()


@app.command()
@with_method
def network(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    method: Method,
    start: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="From the first sample, or from each --event."),
    ] = None,
    stop: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Default: the end, or 1 s after each --event."),
    ] = None,
    event: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use an epoch at each of these events.")
    ] = None,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which EEG stream of an XDF file.")
    ] = None,
    as_json: Json = False,
    out: Report = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="MATRIX.csv", help="Write the matrix, row to column.")
    ] = None,
    force: Force = False,
    device: Device = None,
    channels: Channels = None,
    rate: Rate = None,
) -> None:
    """Measure the brain network of a recording."""
    check_outputs(file, out, csv, force)

    from monitor.studies.networks.export import network_data, write_matrix
    from monitor.studies.networks.network import study_network

    hints = source_hints(device, channels, rate)
    with progress("Measuring the network") as report:
        study = study_network(file, method, start, stop, event, hints, stream, report)
    for note in study.notes:
        tell(note)
    data = network_data(study)
    if as_json:
        print_json(data)
    else:
        from monitor.reports.networks.text import network_text

        print(network_text(study))
    if csv:
        write_matrix(csv, data["channels"], data["matrix"])
        tell(f"Wrote {csv}")
    if out:
        from monitor.reports.networks.pages import write_network_report

        write_network_report(study, out)
        tell(f"Wrote {out}")
