"""``phasewatch fetch``"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.console import progress, tell
from monitor.cli.options import Force

app = typer.Typer()


class DataSet(StrEnum):
    """The public data sets that can be fetched."""

    EEGMAT = "eegmat"


@app.command()
def fetch(
    data_set: Annotated[
        DataSet, typer.Argument(help="eegmat: 36 people at rest and doing arithmetic, 175 MB.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Where to put it. Default: your Phasewatch folder."),
    ] = None,
    people: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only the first N people.")
    ] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="A mirror. Default: PhysioNet.")
    ] = None,
    force: Force = False,
) -> None:
    """Download and verify public EEG. The path of its manifest is printed."""
    from calibration.data.eegmat import CREDIT, URL, fetch_eegmat
    from devices.folders import user_folder

    folder = out or user_folder("data") / data_set.value
    with progress("Downloading") as report:
        manifest = fetch_eegmat(folder, url or URL, people, force, report)
    tell(f"Every file matches its published checksum. Please credit {CREDIT}.")
    tell(f'Try: phasewatch evaluate "{manifest}" --protocol baseline')
    print(manifest)
