"""A model at work on one source of EEG."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from brainnet.compiled import Held, bind, hold, kernel
from calibration.models.anchor import NO_ANCHOR, AnchorState, anchor_evidence
from calibration.models.baseline import Baseline, BaselineSums
from calibration.models.choice import fit_model
from calibration.models.classifier import NO_WEIGHING, Weighing, blend, to_probabilities, weigh
from calibration.models.features import feature_rows
from calibration.models.model import Model
from calibration.models.notes import chance_warning, model_notes
from calibration.pipeline import Pipeline
from calibration.plan import PIECE_S, Hops
from devices.errors import InputError
from devices.flaws import NO_FLAWS, Flaws
from devices.samples import Chunk
from devices.timeline import Run, Timeline

if TYPE_CHECKING:
    from devices.files.recording import Recording

_EDGES_SHOWN = 24
# While a share of the electrodes is bad, the log-odds stay within this over that share: a score
# between 0.35 and 0.65 with one of four, and between 0.11 and 0.89 with one of 14.
_FIRMEST_WITH_ALL_BAD = 0.15


class Limits(NamedTuple):
    """What `limited_probabilities` does to a model's log-odds."""

    bias: np.ndarray
    """(classes,), added to them."""
    firmest: float
    """Infinite if there is no limit."""
    site_shares: np.ndarray
    """(sites,): how much of the model is lost with each. Zeros if that sets no limit."""


class Decoding(NamedTuple):
    """A linear model with a baseline worked in, as `decode` takes it."""

    features: Held
    plain: Weighing
    adapted: Weighing
    anchor: AnchorState
    limits: Limits


@kernel
def limited_probabilities(
    limits: Limits, scores: np.ndarray, usable: np.ndarray, scorable: np.ndarray
) -> np.ndarray:
    """(hops, classes) from log-odds, which it overwrites. A bad electrode allows no firm score."""
    for row in range(len(scores)):
        lost, least, most = 0.0, np.inf, -np.inf
        for site in range(usable.shape[1]):
            lost += limits.site_shares[site] * (not usable[row, site])
        for label in range(scores.shape[1]):
            scores[row, label] += limits.bias[label] if scorable[row] else np.nan
            least, most = min(least, scores[row, label]), max(most, scores[row, label])
        firmest = min(limits.firmest, _FIRMEST_WITH_ALL_BAD / lost if lost else np.inf)
        if most - least > firmest:
            for label in range(scores.shape[1]):
                scores[row, label] *= firmest / (most - least)
    return to_probabilities(scores)


@kernel
def decode(
    held: Held, plv: np.ndarray, covariance: np.ndarray, usable: np.ndarray, scorable: np.ndarray
) -> np.ndarray:
    """(hops, classes) from a `Decoding` and the arrays of some hops, with their bands joined."""
    features, plain, adapted, anchor, limits = held.state
    rows = feature_rows(features, plv, covariance, usable)
    scores = np.zeros((len(rows), len(limits.bias)))
    if len(plain.centre):
        _, scores, _, usual = weigh(plain, rows)
        if len(adapted.centre):
            _, own, _, novelty = weigh(adapted, rows)
            scores = blend(own, novelty, scores, usual, adapted.size / plain.size)
    evidence = anchor_evidence(anchor, rows)
    for row in range(len(rows)):
        scores[row, 0] += evidence[row] / 2
        scores[row, 1] -= evidence[row] / 2
    return limited_probabilities(limits, scores, usable, scorable)


def decoding(model: Model, baseline: Baseline | None) -> Decoding:
    """Work a baseline into a model. The result cannot run the CNN, but its ``limits`` apply."""
    sites, bias = model.features.plan.sites, np.zeros(len(model.classes))
    if baseline is not None and "focused" in model.classes:
        bias[model.classes.index("focused")] = baseline.bias
    limits = Limits(bias, np.inf, np.zeros(len(sites)))
    if model.firmest is not None:
        limits = Limits(bias, float(model.firmest), np.isin(sites, model.sites) / len(model.sites))
    adapted, anchor = model.parts_for(baseline)
    return Decoding(
        hold(model.features.state),
        model.plain.weighing() if model.plain else NO_WEIGHING,
        adapted.weighing(baseline.features) if adapted and baseline else NO_WEIGHING,
        anchor.state(model.features, baseline) if anchor else NO_ANCHOR,
        limits,
    )


class Decoder(Pipeline):
    """A model's signal path, with its classifier. Any chunk sizes give the same result.

    Raises InputError if the model does not fit ``channels``.

    Attributes
    ----------
    notes
        Sentences for the user: the matching of sites, the measured accuracy, warnings.
    warning
        The one of ``notes`` that says the model is at or near chance, or an empty string.
    edges
        The model's most informative edges, best first, as pairs of the source's channel names.
    baseline
        A personal model's own baseline, or None.
    """

    def __init__(self, model: Model, channels: Sequence[str], rate: float) -> None:
        match = fit_model(model, channels)
        plan = model.features.plan
        self.model, self.classes, self.baseline = model, model.classes, model.baseline
        self.notes = model_notes(model, match, channels)
        self.warning = chance_warning(model, match)
        super().__init__(plan, channels, rate, match.columns)

        names = {
            s: channels[at] for s, at in zip(plan.sites, match.columns, strict=True) if at >= 0
        }
        shown = [(a, b) for a, b in model.edges if a in names and b in names][:_EDGES_SHOWN]
        self.edges = tuple((names[first], names[second]) for first, second in shown)
        self._shown = np.array([model.edge_indices[edge] for edge in shown], np.int64)
        self._is_network = bool(model.plain and model.plain.slots)
        self._work_in(None)
        # The kernels are compiled or loaded now, not when the first window is waiting.
        nothing = self.push(np.empty((0, len(channels)), np.float32))
        model.features.of_hops(nothing)
        self._probabilities(nothing)

    def edge_plv(self, hops: Hops) -> np.ndarray:
        """(hops, edges): the PLV of ``edges``."""
        return np.concatenate(hops.plv, axis=1)[:, self._shown]

    def accepts(self, baseline: Baseline) -> bool:
        """Whether a baseline was taken with this model."""
        features = self.model.features
        return baseline.signature == features.signature and len(baseline.features) == features.size

    def probabilities(self, hops: Hops, baseline: Baseline | None) -> np.ndarray:
        """(hops, classes); NaN in the rows that are not scorable, or unlike the training EEG."""
        if baseline is not self._worked_in:
            if baseline is not None and not self.accepts(baseline):
                raise InputError("The baseline was taken with another model. Take a new baseline.")
            self._work_in(baseline)
        if not np.count_nonzero(hops.scorable):
            return np.full((len(hops), len(self.classes)), np.nan)
        return self._probabilities(hops)

    def resting(self) -> BaselineSums:
        """Start to gather a baseline."""
        return BaselineSums(self.model.features)

    def _work_in(self, baseline: Baseline | None) -> None:
        self._worked_in, self._decoding = baseline, decoding(self.model, baseline)
        self._decode = bind(decode, hold(self._decoding))

    def _probabilities(self, hops: Hops) -> np.ndarray:
        usable, scorable = np.ascontiguousarray(hops.usable), np.ascontiguousarray(hops.scorable)
        if self._is_network:
            scores = self.model.scores(self.model.features.of_hops(hops), self._worked_in)
            return limited_probabilities(self._decoding.limits, scores, usable, scorable)
        plv, covariance = np.concatenate(hops.plv, axis=1), np.concatenate(hops.covariance, axis=1)
        self.model.features.check(plv, covariance, usable)
        return self._decode(plv, covariance, usable, scorable)


def recorded_hops(
    chunks: Iterable[Chunk], rate: float, path: Pipeline, flaws: Flaws = NO_FLAWS
) -> Iterator[tuple[Hops, np.ndarray]]:
    """Run recorded EEG through a signal path as a replay does; yield hops and when they end."""
    for run in _runs(chunks, rate, flaws):
        if run.restart:
            path.restart()
        hops = path.push(run.samples)
        if len(hops):
            if run.fault:
                hops.scorable[:] = False
                hops.reasons[:] = run.fault
            yield hops, run.times[hops.ends - 1]


def _runs(chunks: Iterable[Chunk], rate: float, flaws: Flaws) -> Iterator[Run]:
    timeline, size = Timeline(rate, flaws), round(PIECE_S * rate)
    for samples, times in chunks:
        for at in range(0, len(times), size):
            yield from timeline.push(Chunk(samples[at : at + size], times[at : at + size]))
    yield from timeline.flush()


def baseline_from_recording(
    model: Model, recording: "Recording", start_s: float = 0, stop_s: float | None = None
) -> Baseline:
    """The baseline of a person who rests throughout a recording, or a part of it."""
    decoder = Decoder(model, recording.channels, recording.rate)
    resting = decoder.resting()
    chunks = recording.chunks(start_s, stop_s)
    for hops, _ in recorded_hops(chunks, recording.rate, decoder, recording.flaws):
        resting.add(hops)
    try:
        return resting.baseline()
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None
