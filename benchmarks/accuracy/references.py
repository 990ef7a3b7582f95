"""Plain methods that a model has to beat, on the same windows and under the same protocols.

They share none of the signal path. Their filters are zero-phase, and they withhold no window.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from calibration.data.manifest import BASELINE
from calibration.plan import WINDOW_S
from calibration.training.accuracy import Outcomes, stretches
from calibration.training.cleaning import candidate_sites
from calibration.training.corpus import Corpus
from calibration.training.evaluate import Evaluation, summarise, tested_spans
from calibration.training.windows import OVERLAPPING, window_starts

CALIBRATED_REFERENCES = ("pyRiemann", "Log power", "Both")

_BANDS_HZ = ((1, 4), (4, 8), (8, 13), (13, 22), (22, 38))
_ALPHA = 2
_POSTERIOR = ("O1", "O2", "P3", "P4", "P7", "P8", "Pz", "TP9", "TP10")
_DROP_DB = 0.5


@dataclass(frozen=True)
class _Person:
    """A row for each of one person's windows, 1 s apart."""

    name: str
    span: np.ndarray
    label: np.ndarray
    start_s: np.ndarray
    disjoint: np.ndarray
    covariance: np.ndarray
    """(windows, bands, sites, sites), against the reference of the recording."""

    def outcomes(self, rows: np.ndarray, evidence: np.ndarray) -> Outcomes:
        return Outcomes(
            np.column_stack([evidence, -evidence]),
            np.where(self.label[rows] == "focused", 0, 1),
            np.full(len(evidence), self.name),
            self.span[rows],
            stretches(self.span[rows], self.start_s[rows]),
        )


def alpha_rule(corpus: Corpus) -> Evaluation:
    """Focused where posterior alpha is 0.5 dB under the baseline's median. Nothing is trained."""
    posterior, outcomes = np.isin(candidate_sites(corpus.sites, ()), _POSTERIOR), {}
    for person in _people(corpus):
        powers = np.einsum("wii->wi", person.covariance[:, _ALPHA])[:, posterior]
        level_db = 10 * np.log10(powers).mean(axis=1)
        resting = person.label == BASELINE
        tested = person.disjoint & ~resting
        evidence = np.median(level_db[resting]) - _DROP_DB - level_db[tested]
        outcomes[person.name] = person.outcomes(tested, evidence)
    return summarise("baseline", corpus.classes, outcomes, ())


def calibrated_references(corpus: Corpus) -> dict[str, Evaluation]:
    """Each is trained on a person's earlier blocks, with their baseline as `unfocused`."""
    outcomes: dict[str, dict[str, Outcomes]] = {name: {} for name in CALIBRATED_REFERENCES}
    for person in _people(corpus):
        held_out = np.isin(person.span, tested_spans(corpus, person.name, "calibrated"))
        tested, focused = held_out & person.disjoint, person.label[~held_out] == "focused"
        training, test = person.covariance[~held_out], person.covariance[tested]
        riemann = _log_odds(*_tangent_vectors(training, test), focused, 0.1)
        power = _log_odds(*_log_powers(training, test), focused, 0.03)
        for name, evidence in zip(outcomes, (riemann, power, riemann + power), strict=True):
            outcomes[name][person.name] = person.outcomes(tested, evidence)
    return {
        name: summarise("calibrated", corpus.classes, found, ()) for name, found in outcomes.items()
    }


def _log_odds(training: np.ndarray, test: np.ndarray, focused: np.ndarray, c: float) -> np.ndarray:
    classifier = LogisticRegression(C=c, class_weight="balanced", max_iter=1000)
    return classifier.fit(training, focused).decision_function(test)


def _tangent_vectors(training: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from pyriemann.tangentspace import TangentSpace

    def shrunk(matrices: np.ndarray) -> np.ndarray:
        """ICA leaves them singular."""
        n_sites = matrices.shape[-1]
        return matrices + 1e-3 * np.einsum("wbii,jk->wbjk", matrices, np.eye(n_sites) / n_sites)

    training, test, vectors = shrunk(training), shrunk(test), []
    for band in range(len(_BANDS_HZ)):
        space = TangentSpace({"mean": "logeuclid", "map": "riemann"})
        vectors.append((space.fit_transform(training[:, band]), space.transform(test[:, band])))
    fitted, tested = zip(*vectors, strict=True)
    return np.hstack(fitted), np.hstack(tested)


def _log_powers(training: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    fitted, tested = (
        np.log(np.einsum("wbii->wbi", each)).reshape(len(each), -1) for each in (training, test)
    )
    scaler = StandardScaler().fit(fitted)
    return scaler.transform(fitted), scaler.transform(tested)


def _people(corpus: Corpus) -> Iterator[_Person]:
    sites = candidate_sites(corpus.sites, ())
    for name in corpus.subjects:
        rows = []
        for index in corpus.of([name]):
            span = corpus.spans[index]
            recording = corpus.recordings[span.file]
            eeg = recording.read(0, recording.duration_s).samples
            eeg = eeg[:, corpus.columns(recording, sites)].T.astype(float)
            bands = np.array([signal.sosfiltfilt(each, eeg) for each in _filters(recording.rate)])
            for count, start_s in enumerate(window_starts(span, recording, OVERLAPPING)):
                at = round(start_s * recording.rate)
                window = bands[:, :, at : at + round(WINDOW_S * recording.rate)]
                covariance = window @ window.transpose(0, 2, 1) / window.shape[2]
                rows.append((index, span.label, start_s, count % OVERLAPPING == 0, covariance))
        yield _Person(name, *map(np.array, zip(*rows, strict=True)))


@cache
def _filters(rate: float) -> list[np.ndarray]:
    return [signal.butter(4, band, "bandpass", fs=rate, output="sos") for band in _BANDS_HZ]
