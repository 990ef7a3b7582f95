"""``phasewatch compare``"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.console import progress, tell
from monitor.cli.groups import with_groups
from monitor.cli.studies.networks import MethodOptions
from monitor.cli.studies.options import Output, Source

app = typer.Typer()


@app.command()
@with_groups
def compare(
    manifest: Annotated[Path, typer.Argument(help="A CSV with file, subject and label.")],
    *,
    options: MethodOptions,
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
    csv: Annotated[
        Path | None,
        typer.Option(metavar="MATRIX.csv", help="Write the mean difference of each edge."),
    ] = None,
    output: Output,
    source: Source,
) -> None:
    """Test two conditions' networks over many people."""
    method, labels = options.method(), None if conditions is None else conditions.split(",")
    output.check([manifest], csv)

    from monitor.reports.networks.text import comparison_text
    from monitor.studies.networks.comparison import compare_networks
    from monitor.studies.networks.export import comparison_data, write_matrix

    with progress("Measuring networks") as report:
        found = compare_networks(manifest, method, labels, paired, source.hints, jobs or -1, report)
    data = comparison_data(found)
    output.show(found.notes, data, comparison_text(found))
    if csv:
        write_matrix(csv, data["channels"], data["difference"])
        tell(f"Wrote {csv}")
    if output.out:
        from monitor.reports.networks.pages import write_comparison_report

        write_comparison_report(found, output.out)
        tell(f"Wrote {output.out}")
