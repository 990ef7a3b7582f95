"""How often ``cit test`` finds a known probe, and how often one that is not known.

    python -m benchmarks.cit_power [--people N] [--data FOLDER] [--jobs N]

Every P300 is simulated. Each person is written to a file and read as the command reads it.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

from brainnet.erp.concealed import response_test
from devices.simulator.erp import SITES, simulate_erp, write_erp
from phasewatch.studies.p300.average import ALPHA
from phasewatch.studies.p300.concealed import ROLES, slow_epochs
from phasewatch.studies.p300.runs import Epoching
from phasewatch.studies.p300.simulation import cit_groups
from phasewatch.studies.p300.trials import load_trials, whole_files
from phasewatch.studies.recordings import load_eeg

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
EPOCHING = Epoching(window_s=(-0.1, 0.923))
LEAST_FOUND = 0.85


class Condition(NamedTuple):
    effect_uv: float
    """How much larger the P300 to the probe is than that to the irrelevants. 0 is not known."""
    n_probes: int = 45
    n_irrelevants: int = 180
    real: bool = False
    """Whether the background is the eegmat people's EEG, rather than the simulator's."""


STATED = Condition(6)
CONDITIONS = (
    STATED,
    Condition(4),
    Condition(0),
    Condition(6, 20, 200),
    Condition(0, 20, 200),
    Condition(6, 35, 140, real=True),
    Condition(4, 35, 140, real=True),
    Condition(0, 35, 140, real=True),
)


def real_people(data: Path) -> list[list[Path]]:
    """Each person's rest and task. A rest that was cut short would make trials overlap."""
    rests = sorted(data.glob("eegmat/*_1.edf"))
    whole = [rest for rest in rests if load_eeg(rest).times[-1] > 165]
    return [[rest, rest.with_name(rest.name.replace("_1", "_2"))] for rest in whole]


def p_value(condition: Condition, seed: int, files: list[Path]) -> float:
    """Simulate one person, on the EEG in ``files`` if there are any, and test them."""
    stimuli = cit_groups(*condition[:3])["knows"]
    channels, rate, background = SITES, 250.0, None
    if files:
        parts = [load_eeg(file) for file in files]
        channels, rate = parts[0].channels, parts[0].rate
        background = np.concatenate([part.samples for part in parts])
        background = background[np.isfinite(background).all(axis=1)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "person.xdf")
        write_erp(simulate_erp(stimuli, channels, rate, seed, background), path)
        trials = load_trials(whole_files([path]), ROLES, EPOCHING)
    return response_test(*slow_epochs(trials), trials.epochs.times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, default=100, help="for each row")
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    real, shares = real_people(options.data), {}

    print("| Background | Probes, irrelevants | Probe's extra P300 | p < 0.05 | 95 % interval |")
    print("|---|---|---|---|---|")
    for row, condition in enumerate(CONDITIONS):
        if condition.real and not real:
            continue
        p_values = Parallel(options.jobs)(
            delayed(p_value)(
                condition, 10_000 * row + i, real[i % len(real)] if condition.real else []
            )
            for i in range(options.people)
        )
        found = binomtest(sum(p < ALPHA for p in p_values), options.people)
        shares[condition], (low, high) = found.statistic, found.proportion_ci()
        print(
            f"| {f'eegmat, {len(real)} people' if condition.real else 'Simulated'} "
            f"| {condition.n_probes}, {condition.n_irrelevants} "
            f"| {f'{condition.effect_uv:g} µV' if condition.effect_uv else 'none'} "
            f"| {found.k} of {found.n} | {100 * low:.0f} to {100 * high:.0f} % |",
            flush=True,
        )
    if not real:
        print(f"\nThere is no eegmat in {options.data}, so real backgrounds were left out.")
    if shares[STATED] < LEAST_FOUND:
        raise SystemExit(f"The first row is below its target of {100 * LEAST_FOUND:g} %.")


if __name__ == "__main__":
    main()
