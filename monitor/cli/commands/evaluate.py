"""``phasewatch evaluate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from devices.errors import InputError
from monitor.cli import options, training_options
from monitor.cli.arguments import source_hints
from monitor.cli.console import print_json, progress, tell

if TYPE_CHECKING:
    from calibration.training.evaluate import Evaluation

app = typer.Typer()


@app.command()
def evaluate(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="MANIFEST...", help="Manifests, or recordings made by calibrate."),
    ],
    protocol: Annotated[
        str,
        typer.Option(
            metavar="new-person|baseline|calibrated",
            help="What is used of the person under test: nothing, their rest, or earlier blocks.",
        ),
    ],
    model: Annotated[
        str | None,
        typer.Option(metavar="FILE|pretrained", help="Test this model, instead of a recipe."),
    ] = None,
    recipe: training_options.Recipe = None,
    edges: training_options.Edges = None,
    max_electrodes: training_options.MaxElectrodes = None,
    reference: training_options.Reference = None,
    ica: training_options.Ica = None,
    device: options.Device = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    as_json: options.Json = False,
) -> None:
    """Measure a recipe's or a model's accuracy. It is tested on held-out EEG."""
    if model is not None and {recipe, edges, max_electrodes, reference, ica} != {None}:
        raise InputError(
            "--model tests a finished model, so --recipe and the other design options do not "
            "apply. Leave out one or the other."
        )
    from calibration.data.spans import read_spans
    from calibration.training import evaluate as protocols

    hints = source_hints(device, channels, rate)
    spans = read_spans(sources, hints)
    with progress("Evaluating") as report:
        if model is not None:
            result = protocols.evaluate_model(spans, protocol, model, hints=hints, progress=report)
        else:
            result = protocols.evaluate(
                spans,
                protocol,
                recipe or "default",
                edges=edges,
                max_electrodes=max_electrodes,
                reference=reference,
                ica=ica,
                hints=hints,
                progress=report,
            )
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        print_json(result.describe())
    else:
        _print_summary(result)


def _print_summary(result: "Evaluation") -> None:
    width = max(map(len, result.by_person))
    for person, accuracy in result.by_person.items():
        print(f"{person:<{width}}  {accuracy:.3f}")
    low, high = result.interval
    print(
        f"Balanced accuracy, {result.protocol} protocol: {result.balanced_accuracy:.3f} "
        f"(95% interval {low:.3f} to {high:.3f}; chance is {1 / len(result.classes):.3f})"
    )
    print(f"People: {result.people}. Windows: {result.windows}, {result.coverage:.1%} scored.")
