"""``cit test``: whether one person's response to the probe differs from that to the irrelevants."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brainnet.erp.averages import P300_WINDOW_S, find_effect, wavelet_p300
from brainnet.erp.concealed import (
    FEWEST_NODES,
    RESPONSE_WINDOW_S,
    Networks,
    concealment_index,
    response_test,
    stimulus_networks,
)
from monitor.studies.p300.average import ALPHA
from monitor.studies.p300.epoching import Epoching
from monitor.studies.p300.trials import CAUTION, Trials, load_trials, whole_files

ROLES = ("target", "probe", "irrelevant")
FEWEST_EPOCHS = 5
CIT_CAUTION = f"{CAUTION} The concealed-information test has been tried on simulated data only."

_FEW_EPOCHS = 20


@dataclass(frozen=True, eq=False)
class CitStudy:
    """The result. The events of ``trials`` are in the order of ``ROLES``."""

    trials: Trials
    epoching: Epoching
    p_value: float
    """For the probe's P300 against the irrelevants'."""
    target_p_value: float
    """For the target's against the irrelevants': whether the recording can show a P300 at all."""
    channel: str
    """Where the target differs most clearly."""
    networks: Networks | None
    """None with fewer than three channels."""
    notes: list[str]

    @property
    def indices(self) -> tuple[float | None, float | None]:
        """Of clustering and of path length; None with no networks."""
        if self.networks is None:
            return None, None
        clustering, path_length = map(concealment_index, self.networks[1:])
        return clustering, path_length

    @property
    def verdict(self) -> str:
        if self.p_value < ALPHA:
            return "The response to the probe differs from that to the irrelevant items."
        if self.target_p_value >= ALPHA:
            return "Inconclusive: not even the target stands out from the irrelevant items."
        return "No difference was found between the probe and the irrelevant items."

    @property
    def simulated(self) -> bool:
        return self.trials.simulated

    def as_json(self) -> dict[str, Any]:
        stimuli = {
            role: {"event": event, **count._asdict()}
            for role, (event, count) in zip(ROLES, self.trials.counts.items(), strict=True)
        }
        for role, matrix, clustering, path_length in (
            zip(ROLES, *self.networks, strict=True) if self.networks else ()
        ):
            stimuli[role] |= {"clustering": clustering, "path_length": path_length}
            stimuli[role]["matrix"] = matrix.round(4).tolist()
        return {
            "p_value": self.p_value,
            "clustering_index": self.indices[0],
            "path_length_index": self.indices[1],
            "target_p_value": self.target_p_value,
            "verdict": self.verdict,
            "channels": self.trials.channels,
            "stimuli": stimuli,
            "simulated": self.simulated,
            "notes": [*self.notes, CIT_CAUTION],
        }


def slow_epochs(trials: Trials) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The wavelet-packet P300 of each target, probe and irrelevant epoch."""
    trials.require_until(P300_WINDOW_S[1])
    target, probe, irrelevant = (
        wavelet_p300(trials.of(e), trials.epochs.rate) for e in trials.counts
    )
    return target, probe, irrelevant


def study_person(files: Sequence[Path], events: Sequence[str], epoching: Epoching) -> CitStudy:
    """Test one person's runs. ``events`` are the target's, the probe's and the irrelevants'."""
    trials = load_trials(whole_files(files), events, epoching)
    trials.require(FEWEST_EPOCHS)
    target, probe, irrelevant = slow_epochs(trials)
    times, notes = trials.epochs.times, list(trials.notes)
    inside = (times >= RESPONSE_WINDOW_S[0]) & (times <= RESPONSE_WINDOW_S[1])
    check = find_effect(target[..., inside], irrelevant[..., inside], times[inside])
    has_networks = len(trials.channels) >= FEWEST_NODES
    if not has_networks:
        notes.append(f"A network needs {FEWEST_NODES} channels, so there are no indices.")
    if (fewest := min(len(probe), len(irrelevant))) < _FEW_EPOCHS:
        notes.append(f"With only {fewest} trials of a kind, a real difference is easily missed.")
    return CitStudy(
        trials=trials,
        epoching=epoching,
        p_value=response_test(target, probe, irrelevant, times),
        target_p_value=float(check.p_value.min()),
        channel=trials.channels[np.abs(check.t).argmax()],
        networks=stimulus_networks(target, probe, irrelevant) if has_networks else None,
        notes=notes,
    )
