"""The model that a user asks for: a file, or the pretrained one that suits their electrodes."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from calibration.models.file import load_model
from calibration.models.matching import Match, listed, match_sites
from calibration.models.model import Model
from devices.electrodes.positions import position
from devices.errors import InputError

PRETRAINED = "pretrained"
PRETRAINED_FOLDER = Path(__file__).with_name("pretrained")

_LEAST_PRESENT = 0.75


def choose_model(name: str | Path, channels: Sequence[str]) -> Model:
    """Load a model file, or pick a pretrained model. InputError if it cannot serve ``channels``."""
    if isinstance(name, str) and name.casefold() == PRETRAINED:
        return _best_pretrained(tuple(channels))
    model = load_model(name)
    fit_model(model, channels)
    return model


def fit_model(model: Model, channels: Sequence[str]) -> Match:
    """The channel for each site of a model's plan. InputError if too many are absent."""
    match, absent = _match(model, channels)
    if not _is_enough(model, absent):
        raise InputError(
            f"The model does not fit these channels: it needs {listed(absent)}, and the source has "
            f"{listed(channels)}. Use the headset it was made for, name the electrodes with "
            "--channels, or run `phasewatch calibrate`."
        )
    return match


@cache
def pretrained_models() -> tuple[Model, ...]:
    """Every model that comes with Phasewatch."""
    return tuple(load_model(path) for path in sorted(PRETRAINED_FOLDER.glob("*.model")))


def _match(model: Model, channels: Sequence[str]) -> tuple[Match, list[str]]:
    sites = model.features.plan.sites
    match = match_sites(sites, tuple(channels), nearest=model.origin.montage is not None)
    columns = dict(zip(sites, match.columns, strict=True))
    return match, [site for site in model.sites if columns[site] < 0]


def _is_enough(model: Model, absent: Sequence[str]) -> bool:
    return len(absent) <= (1 - _LEAST_PRESENT) * len(model.sites)


@cache
def _best_pretrained(channels: tuple[str, ...]) -> Model:
    worth = {}
    for model in pretrained_models():
        match, absent = _match(model, channels)
        if _is_enough(model, absent):
            # More sites are better, but not at the price of a poor match.
            worth[model] = len(model.sites) ** 0.25 * match.closeness**3
    if worth:
        return max(worth, key=worth.__getitem__)
    if not any(map(position, channels)):
        raise InputError(
            f"The pretrained model needs to know where the electrodes are, and {listed(channels)} "
            "do not say. Name them with --channels or --device, or run `phasewatch calibrate`."
        )
    raise InputError(
        f"No pretrained model fits the electrodes {listed(channels)}. "
        "Run `phasewatch calibrate` to make a model for them; it needs two electrodes or more."
    )
