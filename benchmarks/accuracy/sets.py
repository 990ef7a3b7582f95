"""The two public data sets."""

import argparse
from functools import cache
from pathlib import Path

from calibration.data import eegmat
from calibration.data.manifest import Span, read_manifest

CREDITS = {
    "eegmat": eegmat.CREDIT,
    "sam40": "Ghosh et al. 2022, Data in Brief 40:107772; CC BY 4.0",
}
SETS = tuple(CREDITS)

_FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"


def add_data_option(parser: argparse.ArgumentParser) -> None:
    def folder(text: str) -> Path:
        if absent := [name for name in SETS if not Path(text, name, "manifest.csv").is_file()]:
            raise argparse.ArgumentTypeError(f"{text} holds no {absent[0]}/manifest.csv")
        return Path(text)

    meaning = "the folder with eegmat/manifest.csv and sam40/manifest.csv"
    parser.add_argument("--data", type=folder, default=str(_FOLDER), help=meaning)


@cache
def spans_of(folder: Path, name: str) -> list[Span]:
    return read_manifest(folder / name / "manifest.csv")
