"""Getting a model and a baseline ready for a source, where it holds up nobody's scores."""

import hashlib
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from devices.errors import InputError
from devices.samples import NO_HINTS
from monitor.engine.reading import State
from monitor.engine.roster import Seat
from monitor.engine.scorer import Setup
from monitor.engine.settings import BASELINE_S, PRETRAINED, Settings

if TYPE_CHECKING:
    from calibration.models.baseline import Baseline
    from calibration.models.model import Model


COMPILING = "Compiling for this machine, on the first run only. No samples are lost meanwhile"

Result = TypeVar("Result")


class Preparer:
    """Loads each model file and reads each baseline once, however many people share it."""

    def __init__(self, settings: Settings, report: Callable[[str], None]) -> None:
        self.model_files: dict[str, bytes] = {}
        """What is behind each ``Setup.model_key`` but ``pretrained``."""
        self._settings, self._report = settings, report
        self._models: dict[str, Model] = {}
        self._baselines: dict[tuple[Model, Path], Baseline] = {}

    def warm_up(self) -> None:
        """Check the session's model, and load the kernels, before any source is known."""
        self._report("Loading the model")
        self.model_key(self._settings.model)
        from calibration.compiling import compile_kernels, kernels_are_cached

        if not kernels_are_cached():
            self._report(COMPILING)
        compile_kernels()

    def model_key(self, model: str | Path | None) -> str:
        """Load a model file, and return the key by which ``setup`` takes it."""
        if model is None or (isinstance(model, str) and model.casefold() == PRETRAINED):
            return PRETRAINED
        from calibration.models.file import load_model

        loaded = load_model(model)
        if State.FOCUSED not in loaded.classes:
            raise InputError(
                f"{model} tells {' from '.join(loaded.classes)}, and has no class called focused "
                "to score. Label one class focused, and train again."
            )
        return self._keep(loaded, Path(model).read_bytes())

    def stored_model_key(self, content: bytes) -> str:
        """As ``model_key``, for a model that a recording carries."""
        with _model_path() as path:
            path.write_bytes(content)
            return self.model_key(path)

    def for_seat(self, channels: tuple[str, ...], rate: float, seat: Seat | None) -> Setup:
        """The set-up that the roster and the settings ask for."""
        key = self.model_key((seat and seat.model) or self._settings.model)
        return self.adapted(self.setup(key, channels, rate), seat)

    def in_place_of(self, old: Setup, model: Path) -> Setup:
        """Another model for the same source."""
        return self.adapted(self.setup(self.model_key(model), old.channels, old.rate), None)

    def setup(self, key: str, channels: tuple[str, ...], rate: float) -> Setup:
        """A model with no baseline. Raises InputError if it does not fit the channels."""
        from calibration.models.choice import choose_model
        from calibration.models.decoder import Decoder

        model = choose_model(PRETRAINED, channels) if key == PRETRAINED else self._models[key]
        if key == PRETRAINED and self._settings.record:
            key = self._pretrained_key(model)
        return Setup(Decoder(model, channels, rate), channels, rate, model_key=key)

    def adapted(self, setup: Setup, seat: Seat | None) -> Setup:
        """With the baseline from a file, the one that a personal model carries, or one to take."""
        seconds, own = self._settings.baseline_s, setup.decoder.baseline
        if path := (seat and seat.baseline) or self._settings.baseline:
            return replace(setup, baseline=self._read_baseline(setup.decoder.model, path))
        if seconds is None and own is None:
            seconds = BASELINE_S
        return replace(setup, baseline=own, baseline_s=seconds or 0.0)

    def _keep(self, model: "Model", content: bytes) -> str:
        key = hashlib.sha256(content).hexdigest()[:16]
        self.model_files.setdefault(key, content)
        self._models.setdefault(key, model)
        return key

    def _pretrained_key(self, model: "Model") -> str:
        """A recording carries a pretrained model too, since a later release may have others."""
        from calibration.models.file import save_model

        for key, kept in self._models.items():
            if kept is model:
                return key
        with _model_path() as path:
            save_model(model, path)
            return self._keep(model, path.read_bytes())

    def _read_baseline(self, model: "Model", path: Path) -> "Baseline":
        if (model, path) not in self._baselines:
            from calibration.models.decoder import baseline_from_recording
            from devices.files.opening import open_recording

            self._report(f"Reading the baseline {path.name}")
            try:
                recording = open_recording(path, self._settings.hints)
            except InputError:
                if self._settings.hints == NO_HINTS:
                    raise
                # The hints may be meant for the live source alone.
                recording = open_recording(path)
            try:
                self._baselines[model, path] = baseline_from_recording(model, recording)
            except InputError as error:
                raise InputError(f"The baseline {path.name} cannot be used. {error}") from None
        return self._baselines[model, path]


@contextmanager
def _model_path() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="phasewatch-") as folder:
        yield Path(folder) / "recorded.model"


class Background:
    """Does jobs in turn, and hands each outcome to the session's thread through ``post``.

    Its thread is a daemon, unlike an executor's, so that quitting never waits for a compilation.
    """

    def __init__(self, post: Callable[[Callable[[], None]], None]) -> None:
        self._post = post
        self._jobs: SimpleQueue[tuple[Callable[..., Any], ...]] = SimpleQueue()
        self._is_stopped = False
        threading.Thread(target=self._run, name="preparing", daemon=True).start()

    def do(
        self,
        job: Callable[[], Result],
        done: Callable[[Result], None],
        refused: Callable[[InputError], None] | None = None,
    ) -> None:
        """Any error that ``refused`` does not take ends the session."""
        self._jobs.put((job, done, refused or _fail))

    def stop(self) -> None:
        """Begin no further job."""
        self._is_stopped = True
        self._jobs.put(())

    def _run(self) -> None:
        while (entry := self._jobs.get()) and not self._is_stopped:
            job, done, refused = entry
            try:
                self._post(partial(done, job()))
            except Exception as error:
                self._post(partial(refused if isinstance(error, InputError) else _fail, error))


def _fail(error: Exception) -> None:
    raise error
