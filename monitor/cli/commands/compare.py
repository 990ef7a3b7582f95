"""``phasewatch compare``"""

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
def compare(
    manifest: Annotated[Path, typer.Argument(help="A CSV with file, subject and label.")],
    method: Method,
    conditions: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST,SECOND",
            help="Differences are second minus first. Default: the two labels besides baseline.",
        ),
    ] = None,
    paired: Annotated[
        bool | None,
        typer.Option("--paired/--unpaired", help="Default: paired, if most people have both."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one for each core.")
    ] = None,
    as_json: Json = False,
    out: Report = None,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="MATRIX.csv", help="Write the mean difference of each edge."),
    ] = None,
    force: Force = False,
    device: Device = None,
    channels: Channels = None,
    rate: Rate = None,
) -> None:
    """Test two conditions' networks over many people."""
    check_outputs(manifest, out, csv, force)
    labels = None if conditions is None else conditions.split(",")

    from monitor.studies.networks.comparison import compare_networks
    from monitor.studies.networks.export import comparison_data, write_matrix

    hints = source_hints(device, channels, rate)
    with progress("Measuring networks") as report:
        comparison = compare_networks(manifest, method, labels, paired, hints, jobs or -1, report)
    for note in comparison.notes:
        tell(note)
    data = comparison_data(comparison)
    if as_json:
        print_json(data)
    else:
        from monitor.reports.networks.text import comparison_text

        print(comparison_text(comparison))
    if csv:
        write_matrix(csv, data["channels"], data["difference"])
        tell(f"Wrote {csv}")
    if out:
        from monitor.reports.networks.pages import write_comparison_report

        write_comparison_report(comparison, out)
        tell(f"Wrote {out}")
