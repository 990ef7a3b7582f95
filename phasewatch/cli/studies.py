"""What every study takes: how to read its recordings, and where its results go."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from devices.errors import InputError
from devices.folders import check_output
from monitor.console import print_json, tell
from phasewatch.cli.options import Force, Json, Report

if TYPE_CHECKING:
    pass


_MOST_NOTES_SHOWN = 8


def option(flag: str, value: str | None, text: str) -> typer.models.OptionInfo:
    """An option with its value's placeholder and its help."""
    return typer.Option(flag, metavar=value, help=text)


Exclude = Annotated[str | None, option("--exclude", "A,B,...", "Leave out these channels.")]
Stream = Annotated[str | None, option("--stream", "NAME", "Which EEG stream of an XDF file.")]
Seed = Annotated[int, typer.Option("--seed", min=0, metavar="N", help="Of the random numbers.")]


def names(text: str | None) -> tuple[str, ...]:
    """The names in ``A,B,...``."""
    return tuple(filter(None, map(str.strip, (text or "").split(","))))


@dataclass(frozen=True)
class StudyOutput:
    """Text or JSON on stdout, and perhaps a page."""

    as_json: Json = False
    out: Report = None
    force: Force = False

    def check(self, inputs: Sequence[Path], matrix: Path | None = None) -> None:
        """Refuse --out and --csv before the work. Not even --force lets them replace an input."""
        if self.out and self.out.suffix.lower() not in (".html", ".htm", ""):
            raise InputError(
                f"--out writes an HTML report, so name it {self.out.with_suffix('.html')}. "
                "For the numbers, use --json or, for a network, --csv."
            )
        taken = {path.resolve() for path in inputs}
        for path in filter(None, (self.out, matrix)):
            if path.resolve() in taken:
                raise InputError(f"Inputs and outputs must be different files. Rename {path}.")
            taken.add(path.resolve())
            check_output(path, self.force)

    def show(self, notes: Sequence[str], data: object, text: str) -> None:
        """Print the notes, and then the result in one of its two forms."""
        for note in notes[:_MOST_NOTES_SHOWN]:
            tell(note)
        if more := len(notes[_MOST_NOTES_SHOWN:]):
            tell(f"And {more} more: see the notes of --json or of the report.")
        if self.as_json:
            print_json(data)
        else:
            print(text)
