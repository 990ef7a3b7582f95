"""A model at work on one source of EEG."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from calibration.models.baseline import Baseline, BaselineSums
from calibration.models.choice import fit_model
from calibration.models.classifier import to_probabilities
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
        # The kernels are compiled or loaded now, not when the first window is waiting.
        nothing = self.push(np.empty((0, len(channels)), np.float32))
        no_rows = model.features.of_hops(nothing)
        to_probabilities(model.plain.adapted_scores(no_rows, model.plain.centre, model.plain))

    def edge_plv(self, hops: Hops) -> np.ndarray:
        """(hops, edges): the PLV of ``edges``."""
        return np.concatenate(hops.plv, axis=1)[:, self._shown]

    def accepts(self, baseline: Baseline) -> bool:
        """Whether a baseline was taken with this model."""
        features = self.model.features
        return baseline.signature == features.signature and len(baseline.features) == features.size

    def probabilities(self, hops: Hops, baseline: Baseline | None) -> np.ndarray:
        """(hops, classes); NaN in the rows that are not scorable, or unlike the training EEG."""
        if baseline is not None and not self.accepts(baseline):
            raise InputError("The baseline was taken with another model. Take a new baseline.")
        n_scorable = np.count_nonzero(hops.scorable)
        if not n_scorable:
            return np.full((len(hops), len(self.classes)), np.nan)
        scores = self.model.scores(self.model.features.of_hops(hops), baseline)
        if baseline is not None and baseline.bias and "focused" in self.classes:
            scores[:, self.classes.index("focused")] += baseline.bias
        probabilities = to_probabilities(scores)
        if n_scorable < len(hops):
            probabilities[~hops.scorable] = np.nan
        return probabilities

    def resting(self) -> BaselineSums:
        """Start to gather a baseline."""
        return BaselineSums(self.model.features)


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
