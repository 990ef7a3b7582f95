"""The options that ``train`` and ``evaluate`` share."""

from typing import Annotated

import typer

_DESIGN = "Design"

Recipe = Annotated[
    str | None,
    typer.Option(
        "--recipe",
        metavar="R",
        help="default, or the paper's sbn or sbn-ig.",
        rich_help_panel=_DESIGN,
    ),
]
Edges = Annotated[
    int | None,
    typer.Option(
        "--edges", metavar="K", help="Keep the K most informative edges.", rich_help_panel=_DESIGN
    ),
]
MaxElectrodes = Annotated[
    int | None,
    typer.Option(
        "--max-electrodes", metavar="N", help="Use at most N electrodes.", rich_help_panel=_DESIGN
    ),
]
Reference = Annotated[
    str | None,
    typer.Option(
        "--reference",
        metavar="average|mastoids|recorded",
        help="Default: by the recipe and the montage.",
        rich_help_panel=_DESIGN,
    ),
]
Ica = Annotated[
    bool | None,
    typer.Option(
        "--ica/--no-ica",
        help="Fit ICA on all training EEG, or on none. Default: on one person's baseline.",
        show_default=False,
        rich_help_panel=_DESIGN,
    ),
]
