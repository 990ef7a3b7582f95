"""The model that a user asks for, and which of their channels stands for each of its sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from calibration.models.file import load_model
from calibration.models.model import Model
from devices.electrodes.positions import position
from devices.errors import InputError

NEAR_DEGREES = 32.0
"""About one and a half steps of the 10-10 system."""

PRETRAINED = "pretrained"
PRETRAINED_FOLDER = Path(__file__).with_name("pretrained")

_LEAST_PRESENT = 0.75


@dataclass(frozen=True)
class SiteMatch:
    """An entry for each site."""

    columns: tuple[int, ...]
    """The index of its channel, or -1 if it has none."""
    degrees: tuple[float, ...]
    """How far away that channel is; infinite if it has none."""

    @property
    def closeness(self) -> float:
        """1 if every site is there, 0 if none is. A stand-in counts for less the further it is."""
        shares = [max(0.0, 1 - (away / (1.5 * NEAR_DEGREES)) ** 2) for away in self.degrees]
        return sum(shares) / len(shares)


def match_sites(sites: Sequence[str], channels: Sequence[str], nearest: bool) -> SiteMatch:
    """Match by name, then with ``nearest`` the closest pairs first. No channel serves twice."""
    columns = [channels.index(site) if site in channels else -1 for site in sites]
    degrees = [0.0 if column >= 0 else math.inf for column in columns]
    if nearest:
        pairs = sorted(
            (_degrees_apart(site, channel), row, column)
            for row, site in enumerate(sites)
            if columns[row] < 0
            for column, channel in enumerate(channels)
        )
        for away, row, column in pairs:
            if away <= NEAR_DEGREES and columns[row] < 0 and column not in columns:
                columns[row], degrees[row] = column, away
    return SiteMatch(tuple(columns), tuple(degrees))


def _degrees_apart(first: str, second: str) -> float:
    here, there = position(first), position(second)
    if here is None or there is None:
        return math.inf
    return math.degrees(2 * math.asin(min(math.dist(here, there) / 2, 1.0)))


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message, cut short if there are many."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def choose_model(name: str | Path, channels: Sequence[str]) -> Model:
    """Load a model file, or pick a pretrained model. InputError if it cannot serve ``channels``."""
    if isinstance(name, str) and name.casefold() == PRETRAINED:
        return version1_pretrained(channels)
    model = load_model(name)
    fit_model(model, channels)
    return model


def version1_pretrained(channels: Sequence[str]) -> Model:
    """The model that the word `pretrained` stands for in a recording of format version 1."""
    return _best_pretrained(tuple(channels))


def fit_model(model: Model, channels: Sequence[str]) -> SiteMatch:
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


def _match(model: Model, channels: Sequence[str]) -> tuple[SiteMatch, list[str]]:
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
