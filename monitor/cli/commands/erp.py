"""``phasewatch erp``"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from monitor.cli.console import progress
from monitor.cli.groups import with_groups
from monitor.cli.studies.options import Output, Seed
from monitor.cli.studies.p300 import EpochOptions, Positive, Runs, Simulation, deliver

app = typer.Typer()
erp = typer.Typer(help="Average and classify event-related potentials.")
app.add_typer(erp, name="erp")


class _ManyEvents(TyperCommand):
    """Reads ``--event A B`` as ``--event A --event B``, up to the next option or file."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            if spread[-2:-1] == ["--event"] and not (word.startswith("-") or _is_file(word)):
                spread.append("--event")
            spread.append(word)
        return super().parse_args(ctx, spread)


def _is_file(word: str) -> bool:
    # The system refuses some names outright, such as very long ones.
    with suppress(OSError):
        return Path(word).is_file()
    return False


@erp.command(cls=_ManyEvents)
@with_groups
def average(
    files: Runs,
    event: Annotated[
        list[str],
        typer.Option(metavar="E...", help="The events to average and compare. A,B pools two."),
    ],
    output: Output,
    epochs: EpochOptions,
) -> None:
    """Average each event's epochs, and compare them."""
    output.check(files)

    from monitor.studies.p300.average import study_averages

    deliver(study_averages(files, event, epochs.epoching()), output)


@erp.command(cls=_ManyEvents)
@with_groups
def classify(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="MANIFEST|FILE", help="A manifest or, with two events, one person's runs."
        ),
    ],
    event: Annotated[
        list[str],
        typer.Option(
            metavar="E...", help="One event classifies the manifest's labels; two, the events."
        ),
    ],
    *,
    pooled: Annotated[
        bool,
        typer.Option("--pooled", help="Add the paper's 12 pooled folds, which are optimistic."),
    ] = False,
    size: Annotated[
        int, typer.Option("--average", min=1, metavar="N", help="Epochs in each average.")
    ] = 5,
    window: Annotated[
        tuple[float, float],
        typer.Option(metavar="START STOP", help="Seconds in which the P300's shape is measured."),
    ] = (0.4, 0.6),
    permutations: Annotated[
        int, typer.Option(min=0, max=99_999, metavar="N", help="Shuffles for the p-value, at most.")
    ] = 99,
    positive: Positive = None,
    seed: Seed = 0,
    output: Output,
    epochs: EpochOptions,
) -> None:
    """Tell two groups or two events apart by the P300."""
    output.check(files)

    from monitor.studies.p300.classification import study_classes
    from monitor.studies.p300.samples import Sampling, load_samples

    sampling = Sampling(size, window)
    with progress("Reading people") as report:
        samples = load_samples(files, event, epochs.epoching(), sampling, positive, report)
    with progress("Classifying, with true and shuffled labels") as report:
        study = study_classes(samples, permutations, pooled, seed, report)
    deliver(study, output)


@erp.command()
@with_groups
def simulate(
    simulation: Simulation,
    effect: Annotated[
        float, typer.Option(metavar="UV", help="How much smaller the second group's P300 is.")
    ] = 8.0,
) -> None:
    """Write simulated oddball recordings of two groups."""
    from monitor.studies.p300.simulation import oddball_groups

    simulation.write(oddball_groups(effect))
