"""A trained model: plain data, the same at any sampling rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from calibration.models.assessment import Assessment, Measurement, Trust
from calibration.models.baseline import Baseline
from calibration.models.classifier import Classifier
from calibration.models.features import FeatureMap
from calibration.models.records import to_record


@dataclass(frozen=True)
class Origin:
    """How a model was made, and from what. It holds no path."""

    recipe: str
    reference: str
    cleaning: tuple[str, ...]
    """The reference and what ICA did, in sentences."""
    subjects: tuple[str, ...]
    recordings: tuple[str, ...]
    """A checksum for each, by which `evaluate` knows them again."""
    windows: int
    simulated: bool
    person: str | None = None
    """Whom it was calibrated for; None if it is meant for anyone."""
    montage: str | None = None
    """The name of a pretrained model. Only these may use a nearby electrode for an absent one."""
    credit: tuple[str, ...] = ()
    made_at: float | None = None
    """When a personal model was trained, in Unix time. Format version 1 does not say."""


@dataclass(frozen=True, eq=False)
class Model:
    """What `train` makes and `Decoder` runs."""

    classes: tuple[str, ...]
    features: FeatureMap
    ranking: tuple[int, ...]
    """Indices into the features' edges, from the most to the least informative."""
    plain: Classifier
    adapted: Classifier | None
    """For use with a baseline; None if the training data had none."""
    origin: Origin
    baseline: Baseline | None = None
    """That of a personal model's calibration, so that it can score at once."""
    assessment: Assessment | None = None
    measurements: tuple[Measurement, ...] = ()
    """A pretrained model has these instead of an assessment."""

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """The electrodes needed: those of the features, and those that the cleaning mixes in."""
        plan = self.features.plan
        if len(self.features.whiteners):
            return plan.sites
        needed = np.isin(np.arange(len(plan.sites)), self.features.pairs)
        if plan.spatial is not None:
            needed |= plan.spatial[needed].any(axis=0)
        return tuple(site for site, used in zip(plan.sites, needed, strict=True) if used)

    @cached_property
    def edge_indices(self) -> dict[tuple[str, str], int]:
        """Each pair of sites, the most informative first, with the index of its best edge."""
        sites, pairs = self.features.plan.sites, self.features.pairs.tolist()
        indices: dict[tuple[str, str], int] = {}
        for index in self.ranking:
            indices.setdefault((sites[pairs[index][0]], sites[pairs[index][1]]), index)
        return indices

    @property
    def edges(self) -> tuple[tuple[str, str], ...]:
        """Pairs of sites, the most informative first."""
        return tuple(self.edge_indices)

    @property
    def cleaning(self) -> tuple[str, ...]:
        """The reference and what ICA did, in sentences."""
        return self.origin.cleaning

    @property
    def trust(self) -> Trust:
        """The verdict of a personal model's calibration. Any other model is unchecked."""
        if self.origin.person is None or self.assessment is None:
            return Trust.UNCHECKED
        return self.assessment.trust

    @property
    def made_at(self) -> float | None:
        """When a personal model was trained, in Unix time; None if that is not known."""
        return self.origin.made_at

    def scores(self, features: np.ndarray, baseline: Baseline | None) -> np.ndarray:
        """(n, classes) log-odds from (n, features), adapted to ``baseline`` if the model can."""
        if baseline is None or self.adapted is None:
            return self.plain.scores(features)
        return self.adapted.adapted_scores(features, baseline.features, self.plain)

    def describe(self) -> dict[str, Any]:
        """A summary of plain values, for `phasewatch info`."""
        bands = self.features.plan.bands
        origin = to_record(self.origin) | {"recordings": len(self.origin.recordings)}
        return {
            "kind": "model",
            "classes": list(self.classes),
            "channels": list(self.sites),
            "bands": {band.name: list(band.freqs) for band in bands},
            "edges": [f"{first}–{second}" for first, second in self.edges],
            "features": self.features.size,
            **origin,
            "trust": self.trust.value,
            "adapts_to_baseline": self.adapted is not None,
            "carries_baseline": self.baseline is not None,
            "assessment": to_record(self.assessment),
            "measurements": to_record(self.measurements),
        }
