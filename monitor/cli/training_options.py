"""The options that ``train`` and ``evaluate`` share."""

from typing import Annotated

import typer

Recipe = Annotated[
    str | None,
    typer.Option(
        "--recipe",
        metavar="R",
        help="default, or the paper's sbn or sbn-ig.",
    ),
]
Edges = Annotated[
    int | None,
    typer.Option("--edges", metavar="K", help="Keep the K most informative edges."),
]
MaxElectrodes = Annotated[
    int | None,
    typer.Option("--max-electrodes", metavar="N", help="Use at most N electrodes."),
]
Reference = Annotated[
    str | None,
    typer.Option(
        "--reference",
        metavar="average|mastoids|recorded",
        help="Default: by the recipe and the montage.",
    ),
]
Ica = Annotated[
    bool | None,
    typer.Option(
        "--ica/--no-ica",
        help="Fit ICA on all training EEG, or on none. Default: on one person's baseline.",
        show_default=False,
    ),
]
