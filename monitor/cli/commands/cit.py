"""``phasewatch cit``"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.console import progress
from monitor.cli.groups import with_groups
from monitor.cli.studies.options import Output, option
from monitor.cli.studies.p300 import EpochOptions, Positive, Runs, Simulation, Start, Stop, deliver

app = typer.Typer()
cit = typer.Typer(help="The concealed-information test, for research. It is no lie detector.")
app.add_typer(cit, name="cit")


def _role(role: str, meaning: str) -> typer.models.OptionInfo:
    text = f"The event of {meaning}. Repeat it, or write A,B, for several. Default: {role}."
    return option(f"--{role}", "E", text)


@dataclass(frozen=True)
class _Roles:
    target: Annotated[list[str] | None, _role("target", "the item to look for")] = None
    probe: Annotated[list[str] | None, _role("probe", "the item that may be known")] = None
    irrelevant: Annotated[list[str] | None, _role("irrelevant", "the other items")] = None

    @property
    def events(self) -> list[str]:
        return [",".join(names or [role]) for role, names in asdict(self).items()]


@dataclass(frozen=True)
class _Epochs(EpochOptions):
    start: Start = -0.1
    stop: Stop = 0.923


@cit.command()
@with_groups
def test(files: Runs, roles: _Roles, output: Output, epochs: _Epochs) -> None:
    """Test whether the probe stands out for one person."""
    output.check(files)

    from monitor.studies.p300.concealed import study_person

    deliver(study_person(files, roles.events, epochs.epoching()), output)


@cit.command()
@with_groups
def classify(
    manifest: Annotated[Path, typer.Argument(help="Recordings under two labels.")],
    *,
    roles: _Roles,
    positive: Positive = None,
    output: Output,
    epochs: _Epochs,
) -> None:
    """Classify people by their two network indices.

    The quantum-gate network and an SVM are tested side by side, with people kept apart.
    """
    output.check([manifest])

    from monitor.studies.p300.concealed_groups import study_group

    with progress("Measuring networks") as report:
        study = study_group(manifest, roles.events, epochs.epoching(), positive, report)
    deliver(study, output)


@cit.command()
@with_groups
def simulate(
    simulation: Simulation,
    effect: Annotated[
        float, typer.Option(metavar="UV", help="How much larger the P300 to a known probe is.")
    ] = 6.0,
) -> None:
    """Write simulated people, half of whom know the probe."""
    from monitor.studies.p300.simulation import cit_groups

    simulation.write(cit_groups(effect))
