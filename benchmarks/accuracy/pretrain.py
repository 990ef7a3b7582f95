"""Train the models that come with Phasewatch: ``python -m benchmarks.accuracy.pretrain``."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.sets import CREDITS, SETS, add_data_option, spans_of
from calibration.data.manifest import Span
from calibration.models.assessment import Measurement
from calibration.models.choice import PRETRAINED_FOLDER
from calibration.models.file import save_model
from calibration.models.model import Model
from calibration.training.accuracy import Outcomes, mean_interval
from calibration.training.assessing import FoldOutcomes, try_fold
from calibration.training.corpus import Corpus, Steps
from calibration.training.fitting import Fitter
from calibration.training.recipes import RECIPES, Design
from calibration.training.train import train_on

# Only the 19 sites of the 10-20 system are in both sets. A headset's model takes those nearest to
# its own, so that the user is told of every stand-in. Caps of 32 sites and more include all 19.
MONTAGES = {
    "10-20": ("10-20 caps", "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"),
    "emotiv": ("Emotiv EPOC", "Fp1 Fp2 F7 F3 F4 F8 T7 T8 P7 P8 O1 O2"),
    "openbci": ("OpenBCI Cyton", "Fp1 Fp2 C3 C4 P7 P8 O1 O2"),
    "unicorn": ("Unicorn", "Fz C3 Cz C4 Pz O1 O2"),
    "crown": ("Neurosity Crown", "F3 F4 C3 C4 P3 P4"),
    "muse": ("Muse", "T7 Fp1 Fp2 T8"),
}


def train_across(
    sets: Mapping[str, Sequence[Span]], sites: Sequence[str]
) -> tuple[Model, FoldOutcomes, FoldOutcomes]:
    """One model on all sets, and its outcomes with people held out and with whole sets held out.

    Scaled on the first alone, it would be too sure in a user's laboratory. The second alone would
    understate it, since each of those models has seen one laboratory only. So both count alike.
    """
    design = Design(RECIPES["default"])
    corpus = Corpus([span for spans in sets.values() for span in spans], sites=sites)
    model, within = train_on(corpus, design)
    fitter = Fitter(corpus, design, Steps())
    folds = [try_fold(fitter, corpus.of(_people(spans)), None) for spans in sets.values()]
    if within is None or None in folds:
        raise SystemExit(f"There is too little clean EEG at {' '.join(sites)}.")
    both = FoldOutcomes.joined([within, *folds])
    plain = replace(model.plain, sharpness=both.plain.sharpness())
    adapted = replace(model.adapted, sharpness=both.adapted.sharpness())
    return replace(model, plain=plain, adapted=adapted), within, FoldOutcomes.joined(folds)


def pretrain(folder: Path, montage: str, sites: Sequence[str]) -> Model:
    """One model on both sets, with its accuracy on each.

    ``new-person`` and ``baseline`` hold out a fifth of the people at a time. ``transfer`` holds out
    the whole set, and adapts to each person's baseline.
    """
    sets = {name: spans_of(folder, name) for name in SETS}
    model, within, across = train_across(sets, sites)
    tested = {"new-person": within.plain, "baseline": within.adapted, "transfer": across.adapted}
    measurements = [
        _measurement(name, protocol, outcomes, _people(spans))
        for name, spans in sets.items()
        for protocol, outcomes in tested.items()
    ]
    credit = tuple(f"{name}: {CREDITS[name]}" for name in SETS)
    origin = replace(model.origin, montage=montage, credit=credit)
    # The assessment pools two laboratories, and would promise too much for a third.
    return replace(model, origin=origin, assessment=None, measurements=tuple(measurements))


def _people(spans: Sequence[Span]) -> list[str]:
    return sorted({span.subject for span in spans})


def _measurement(name: str, protocol: str, tested: Outcomes, people: Sequence[str]) -> Measurement:
    accuracies = [tested[tested.subject == person].accuracy for person in people]
    mean = float(np.mean(accuracies))
    return Measurement(name, protocol, mean, *mean_interval(accuracies), len(people))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--out", type=Path, default=PRETRAINED_FOLDER, help="the models' folder")
    arguments = parser.parse_args()
    for stem, (montage, sites) in MONTAGES.items():
        model = pretrain(arguments.data, montage, sites.split())
        save_model(model, arguments.out / f"{stem}.model")
        figures = (f"{m.data} {m.protocol} {m.accuracy:.3f}" for m in model.measurements)
        print(f"{montage}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
