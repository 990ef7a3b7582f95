"""What the ``erp`` and ``cit`` commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.console import progress, tell
from monitor.cli.options import Force
from monitor.cli.studies.options import Exclude, Output, Seed, Source, Stream, names, option
from monitor.studies.networks.method import Band

if TYPE_CHECKING:
    from monitor.reports.p300.text import Study
    from monitor.studies.p300.epoching import Epoching
    from monitor.studies.p300.simulation import Groups

Runs = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="One person's recording, or several runs.")
]
Start = Annotated[float, option("--start", "SECONDS", "An epoch's first time, from the event.")]
Stop = Annotated[float, option("--stop", "SECONDS", "Its last time.")]
Positive = Annotated[
    str | None, option("--positive", "CLASS", "The class that sensitivity is about.")
]


@dataclass(frozen=True)
class EpochOptions(Source):
    """How recordings are read, filtered, cut and screened."""

    stream: Stream = None
    start: Start = -0.2
    stop: Stop = 1.0
    band: Annotated[
        str, option("--band", "LOW-HIGH", "The filter, in Hz. 0-30 has no high-pass.")
    ] = "0.1-30"
    reject: Annotated[
        float | None,
        option(
            "--reject",
            "UV",
            "Reject an epoch in which a channel spans more than this; 0 keeps all. "
            "Default: 100, or twice the channel's median span.",
        ),
    ] = None
    reference: Annotated[
        str, option("--reference", "R", "recorded, average, or channels as in M1,M2.")
    ] = "recorded"
    exclude: Exclude = None

    def epoching(self) -> "Epoching":
        """As the studies take them."""
        from monitor.studies.p300.epoching import AVERAGE, Epoching

        words = {"recorded": (), "average": AVERAGE}
        return Epoching(
            (self.start, self.stop),
            Band.parse(self.band),
            self.reject,
            words.get(self.reference.lower(), names(self.reference)),
            names(self.exclude),
            self.hints,
            self.stream,
        )


@dataclass(frozen=True)
class Simulation:
    """Where simulated people are written, and how many."""

    folder: Annotated[Path, typer.Argument(help="For the recordings and their manifest.")]
    people: Annotated[
        int, typer.Option(min=1, max=200, metavar="N", help="In both groups together.")
    ] = 12
    channels: Annotated[
        str | None, option("--channels", "A,B,...", "Default: 19 sites of the 10-20 system.")
    ] = None
    seed: Seed = 0
    force: Force = False

    def write(self, groups: "Groups") -> None:
        """Simulate a study, and say where it is."""
        from devices.simulator.erp import SITES
        from monitor.studies.p300.simulation import write_study

        sites = names(self.channels) or SITES
        with progress("Simulating people") as report:
            manifest, truth = write_study(
                self.folder, groups, self.people, sites, self.seed, self.force, report
            )
        events = ", ".join(stimulus.name for stimulus in next(iter(groups.values())))
        print(f"Wrote simulated recordings with the events {events}.")
        print(f"{manifest} lists them, and {truth} has their true P300s.")


def deliver(study: "Study", output: Output) -> None:
    """Print a study, and write its report."""
    from monitor.reports.p300.text import study_text
    from monitor.studies.results import json_ready

    output.show(study.notes, json_ready(study.as_json()), study_text(study))
    if output.out:
        from monitor.reports.p300.pages import write_report

        write_report(study, output.out)
        tell(f"Wrote {output.out}")
