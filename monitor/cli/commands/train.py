"""``phasewatch train``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import options, training_options
from monitor.cli.arguments import check_output, source_hints
from monitor.cli.console import print_json, progress, tell

if TYPE_CHECKING:
    from calibration.models.model import Model

app = typer.Typer()


@app.command()
def train(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="MANIFEST|RECORDING...", help="Manifests, or recordings made by calibrate."
        ),
    ],
    out: Annotated[Path, typer.Option("--out", metavar="MODEL", help="The model file to write.")],
    recipe: training_options.Recipe = None,
    edges: training_options.Edges = None,
    max_electrodes: training_options.MaxElectrodes = None,
    reference: training_options.Reference = None,
    ica: training_options.Ica = None,
    person: Annotated[
        str | None,
        typer.Option(metavar="SUBJECT", help="Make it personal; the other people only help."),
    ] = None,
    device: options.Device = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Train a model on labelled EEG. It is measured on held-out blocks or people."""
    from calibration.data.spans import read_spans
    from calibration.models.file import save_model
    from calibration.training.train import train as train_model

    check_output(out, force)
    hints = source_hints(device, channels, rate)
    spans = read_spans(sources, hints)
    with progress("Training") as report:
        model = train_model(
            spans,
            recipe or "default",
            edges=edges,
            max_electrodes=max_electrodes,
            reference=reference,
            ica=ica,
            person=person,
            hints=hints,
            progress=report,
        )
    save_model(model, out)
    for warning in model.assessment.warnings if model.assessment else ():
        tell(f"Warning: {warning}")
    if as_json:
        print_json(model.describe())
    else:
        _print_summary(model, out)


def _print_summary(model: "Model", out: Path) -> None:
    from calibration.models.matching import listed

    origin = model.origin
    whom = origin.person or f"anyone, from {len(origin.subjects)} people"
    print(f"Wrote {out}: recipe {origin.recipe}, for {whom}.")
    if origin.simulated:
        print("The EEG was simulated, so this says nothing about real people.")
    print(f"Classes: {', '.join(model.classes)}")
    print(f"Electrodes ({len(model.sites)}): {' '.join(model.sites)}")
    pairs = ["–".join(edge) for edge in model.edges]
    print(f"Edges ({len(model.ranking)}, on {len(pairs)} pairs of electrodes): {listed(pairs)}")
    print(" ".join(model.cleaning))
    if model.assessment:
        print(model.assessment.summary)
        print(model.assessment.advice)
