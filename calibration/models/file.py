"""The model file: a zip archive of a JSON header and raw float32 arrays. None of it is code."""

import json
import math
import os
import zipfile
import zlib
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from calibration.models.assessment import Assessment, Measurement
from calibration.models.baseline import Baseline
from calibration.models.classifier import Classifier
from calibration.models.consistency import check_model
from calibration.models.features import FeatureMap
from calibration.models.model import Model, Origin
from calibration.models.records import LARGEST_NUMBER, check_version, from_record, to_record
from calibration.pipeline.plan import Band, SignalPlan
from devices.errors import InputError
from devices.limits import MAX_MODEL_BYTES, MAX_TEXT_BYTES, check_limit
from devices.text.decoding import check_file

FORMAT_VERSION = 1

_HEADER, _BASELINE = "phasewatch-model.json", "baseline.json"
_FEATURE_ARRAYS = ("whiteners", "eyes", "eye_shares")
_ZIP_MAGIC, _FIRST_NAME_AT = b"PK\x03\x04", 30
# What zipfile, json and our own checks raise on bytes that are not what they should be.
_DAMAGE = (ValueError, LookupError, EOFError, OSError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class _StoredClassifier:
    reach: float
    least_sharing: float
    sharpness: float
    slots: tuple[int, ...]


@dataclass(frozen=True)
class _StoredArray:
    name: str
    shape: tuple[int, ...]


@dataclass(frozen=True)
class _Header:
    version: int
    classes: tuple[str, ...]
    sites: tuple[str, ...]
    bands: tuple[Band, ...]
    ranking: tuple[int, ...]
    plain: _StoredClassifier
    adapted: _StoredClassifier | None
    has_baseline: bool
    origin: Origin
    assessment: Assessment | None
    measurements: tuple[Measurement, ...]
    arrays: tuple[_StoredArray, ...]


def is_model_file(path: Path | str) -> bool:
    """Whether a file begins as a model does. It may still be damaged."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            start = file.read(_FIRST_NAME_AT + len(_HEADER))
    except (OSError, ValueError):
        return False
    return start.startswith(_ZIP_MAGIC) and start.endswith(_HEADER.encode())


def save_model(model: Model, path: Path | str) -> None:
    """Write a model. A file that is there is replaced only once the new one is complete."""
    path, plan = Path(path), model.features.plan
    arrays = {name: getattr(model.features, name) for name in _FEATURE_ARRAYS}
    if plan.spatial is not None:
        arrays["spatial"] = plan.spatial
    header = _Header(
        FORMAT_VERSION,
        model.classes,
        plan.sites,
        plan.bands,
        model.ranking,
        _store(model.plain, "plain", arrays),
        _store(model.adapted, "adapted", arrays) if model.adapted else None,
        model.baseline is not None,
        model.origin,
        model.assessment,
        model.measurements,
        tuple(_StoredArray(name, array.shape) for name, array in arrays.items()),
    )
    members = {_HEADER: json.dumps(to_record(header), allow_nan=False).encode()}
    if model.baseline:
        members[_BASELINE] = model.baseline.to_json().encode()
    members |= {f"{name}.f32": array.astype("<f4").tobytes() for name, array in arrays.items()}

    partial = path.with_name(f".{os.getpid()}-{id(model):x}.partial")
    try:
        with zipfile.ZipFile(partial, "w") as archive:
            for name, content in members.items():
                # ZipInfo's date is fixed, so the same model is always the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"The model could not be written to {path}: {error.strerror or error}. "
            "Check the folder, its permissions and the free space."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def load_model(path: Path | str) -> Model:
    """Read a model. A file that is foreign, damaged, too large or newer raises InputError."""
    path = Path(path)
    check_file(path)
    check_limit(path.stat().st_size, MAX_MODEL_BYTES, "bytes", path)
    if not is_model_file(path):
        raise InputError(
            f"{path} is not a Phasewatch model. Give a file made by `phasewatch train` or "
            "`phasewatch calibrate`, or the word pretrained."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            check_limit(unpacked, MAX_MODEL_BYTES, "bytes once unpacked", path)
            model = _read_model(archive, path)
        check_model(model)
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        cause = str(error)[:100] if type(error) is ValueError else "a part is missing or corrupt"
        raise InputError(
            f"The model {path} is damaged: {cause}. Copy it again, or train it anew."
        ) from None
    return model


def _store(classifier: Classifier, name: str, arrays: dict[str, np.ndarray]) -> _StoredClassifier:
    arrays[f"{name}/centre"], arrays[f"{name}/spread"] = classifier.centre, classifier.spread
    arrays |= {f"{name}/weights/{key}": array for key, array in classifier.weights.items()}
    return _StoredClassifier(*(getattr(classifier, f.name) for f in fields(_StoredClassifier)))


def _restore(stored: _StoredClassifier, name: str, arrays: dict[str, np.ndarray]) -> Classifier:
    prefix = f"{name}/weights/"
    weights = {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
    centre, spread = arrays[f"{name}/centre"], arrays[f"{name}/spread"]
    return Classifier(centre, spread, weights, **vars(stored))


def _read_model(archive: zipfile.ZipFile, path: Path) -> Model:
    record = json.loads(_read_member(archive, _HEADER, MAX_TEXT_BYTES))
    check_version(record, FORMAT_VERSION, f"The model {path}")
    header = from_record(_Header, record)
    if len({stored.name for stored in header.arrays}) < len(header.arrays):
        raise ValueError("an array is listed twice")
    arrays = {stored.name: _read_array(archive, stored) for stored in header.arrays}
    baseline = None
    if header.has_baseline:
        baseline = Baseline.from_json(_read_member(archive, _BASELINE, MAX_TEXT_BYTES).decode())
    plan = SignalPlan(header.sites, header.bands, arrays.get("spatial"))
    return Model(
        header.classes,
        FeatureMap(plan, *(arrays[name] for name in _FEATURE_ARRAYS)),
        header.ranking,
        _restore(header.plain, "plain", arrays),
        _restore(header.adapted, "adapted", arrays) if header.adapted else None,
        header.origin,
        baseline,
        header.assessment,
        header.measurements,
    )


def _read_member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> bytes:
    member = archive.getinfo(name)
    if member.file_size > most_bytes:
        raise ValueError(f"{name} is too large")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed in an unknown way")
    with archive.open(member) as file:
        # With no size, read() would unpack all that there is, whatever size the archive declares.
        return file.read(member.file_size + 1)


def _read_array(archive: zipfile.ZipFile, stored: _StoredArray) -> np.ndarray:
    if not 1 <= len(stored.shape) <= 4 or min(stored.shape) < 0:
        raise ValueError(f"{stored.name} has a wrong shape")
    content = _read_member(archive, f"{stored.name}.f32", MAX_MODEL_BYTES)
    if len(content) != 4 * math.prod(stored.shape):
        raise ValueError(f"{stored.name} has a wrong size")
    array = np.frombuffer(content, "<f4").astype(np.float32).reshape(stored.shape)
    if not (np.abs(array) <= LARGEST_NUMBER).all():
        raise ValueError(f"{stored.name} holds impossible numbers")
    return array
