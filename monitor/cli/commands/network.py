"""``phasewatch network``"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.console import progress, tell
from monitor.cli.groups import with_groups
from monitor.cli.studies.networks import MethodOptions
from monitor.cli.studies.options import Output, Source, Stream

app = typer.Typer()


@app.command()
@with_groups
def network(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    *,
    options: MethodOptions,
    start: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="From the first sample, or from each --event."),
    ] = None,
    stop: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Default: the end, or 1 s after each --event."),
    ] = None,
    event: Annotated[
        str | None, typer.Option(metavar="E", help="Use an epoch at each of these. A,B pools two.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="MATRIX.csv", help="Write the matrix, row to column.")
    ] = None,
    output: Output,
    source: Source,
    stream: Stream = None,
) -> None:
    """Measure the brain network of a recording."""
    method = options.method()
    output.check([file], csv)

    from monitor.reports.networks.text import network_text
    from monitor.studies.networks.export import network_data, write_matrix
    from monitor.studies.networks.network import study_network

    with progress("Measuring the network") as report:
        study = study_network(file, method, start, stop, event, source.hints, stream, report)
    data = network_data(study)
    output.show(study.notes, data, network_text(study))
    if csv:
        write_matrix(csv, data["channels"], data["matrix"])
        tell(f"Wrote {csv}")
    if output.out:
        from monitor.reports.networks.pages import write_network_report

        write_network_report(study, output.out)
        tell(f"Wrote {output.out}")
