"""``phasewatch report``"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.arguments import check_output
from monitor.cli.console import progress, tell
from monitor.cli.options import Force

app = typer.Typer()


@app.command()
def report(
    scores: Annotated[Path, typer.Argument(help="A CSV from the --out of live, replay or demo.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="REPORT.html", help="The page. Default: beside the scores."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    lapse_seconds: Annotated[
        float, typer.Option(metavar="S", help="The shortest lapse of attention that is counted.")
    ] = 10.0,
    force: Force = False,
) -> None:
    """Sum up a session's scores as one HTML page."""
    from devices.text.decoding import check_file
    from monitor.reports.sessions.pages import write_session_report

    check_file(scores)
    out = out or scores.with_suffix(".html")
    check_output(out, force)
    with progress("Writing the report") as moved:
        write_session_report(scores, out, title, lapse_seconds, moved)
    tell(f"Wrote {out}")
