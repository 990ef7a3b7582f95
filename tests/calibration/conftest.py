"""Small simulated studies. They prove that the parts work together, not that a model is right."""

import edfio
import numpy as np
import pytest

from calibration.data.manifest import read_manifest
from calibration.training.train import train
from devices.simulator.person import SimulatedPerson

SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
STATES = {"focused": "focused", "unfocused": "unfocused"}


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Write an EDF for each person, and return the path of their manifest.

    ``states`` maps labels to the simulator's states. ``alter`` takes a block's samples and label.
    """

    def write(people=1, sites=SITES, rate=128, states=STATES, rounds=3, block_s=12, alter=None):
        folder, rows = tmp_path_factory.mktemp("study"), ["file,subject,label,block,start,stop"]
        blocks = [(0, "baseline", "rest")]
        blocks += [(turn + 1, *state) for turn in range(rounds) for state in states.items()]
        for seed in range(people):
            person, parts = SimulatedPerson(sites, rate, seed), []
            for index, (turn, label, state) in enumerate(blocks):
                samples = person.generate((2 + block_s) * rate, state)
                parts.append(alter(samples, label) if alter else samples)
                stop = (index + 1) * (2 + block_s)
                rows.append(f"p{seed}.edf,p{seed},{label},{turn},{stop - block_s},{stop}")
            signals = [
                edfio.EdfSignal(column, rate, label=site, physical_dimension="uV")
                for column, site in zip(np.vstack(parts, dtype=float).T, sites, strict=True)
            ]
            edfio.Edf(signals).write(folder / f"p{seed}.edf")
        (folder / "manifest.csv").write_text("\n".join(rows))
        return folder / "manifest.csv"

    return write


@pytest.fixture(scope="session")
def sitting(study):
    """The manifest of one person's calibration."""
    return study()


@pytest.fixture(scope="session")
def personal(sitting):
    """The model of that person, whose simulator has seed 0."""
    return train(read_manifest(sitting))
