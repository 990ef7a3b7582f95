"""The profiles that come with Phasewatch, and the user's own."""

import re
from functools import cache, lru_cache
from pathlib import Path

from devices.errors import InputError
from devices.folders import user_folder
from devices.profiles.description import Description
from devices.profiles.profile import Profile, read_profile


@cache
def _built_in() -> tuple[Profile, ...]:
    return tuple(map(read_profile, sorted(Path(__file__).with_name("builtin").glob("*.toml"))))


@lru_cache(maxsize=256)
def _read_unchanged(path: Path, changed_ns: int, size: int) -> Profile:
    return read_profile(path)


def all_profiles() -> tuple[Profile, ...]:
    """The user's profiles, then the built-in ones that those do not replace by name."""
    own = [
        _read_unchanged(path, path.stat().st_mtime_ns, path.stat().st_size)
        for path in sorted(user_folder("profiles").glob("[!.]*.[tT][oO][mM][lL]"))
        if path.is_file()
    ]
    names = {profile.name for profile in own}
    return (*own, *(profile for profile in _built_in() if profile.name not in names))


def load_profile(name: str) -> Profile:
    """A profile by its name, an unambiguous beginning of its name, or the path of its file."""
    if name.lower().endswith(".toml") or "/" in name or "\\" in name:
        return read_profile(Path(name))
    known = all_profiles()
    profiles = {_key(alias): profile for profile in reversed(known) for alias in profile.aliases}
    profiles |= {_key(profile.name): profile for profile in known}
    key = _key(name)
    if key in profiles:
        return profiles[key]
    # "muse" means muse-lsl, and "openbci-gui" or "Neurosity Crown" mean what they begin with.
    alike = [each for each in profiles if key and (each.startswith(key) or key.startswith(each))]
    if len({profiles[each].name for each in alike}) != 1:
        names = ", ".join(sorted(profile.name for profile in known))
        raise InputError(f"There is no device profile {name!r}. Give a TOML file, or: {names}.")
    return profiles[alike[0]]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def recognise(source: Description) -> Profile | None:
    """The profile that fits a source best, if any fits."""
    best = max(all_profiles(), key=lambda profile: profile.match.strength(source))
    return best if best.match.strength(source) else None
