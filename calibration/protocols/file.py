"""Protocol files: finding them, reading them and checking them."""

import re
from dataclasses import replace
from pathlib import Path

from calibration.data.manifest import BASELINE, STATES
from calibration.protocols.oddball import Category, Oddball, Stimulus, checked_sound, read_pictures
from calibration.protocols.protocol import INSTRUCTIONS, Block, Protocol, Task
from calibration.protocols.section import Section
from devices.errors import InputError
from devices.folders import user_folder
from devices.text.tables import find_path, read_toml

VERSION = 1
DEFAULT = "default"
MIN_USED_S = 6.0
"""What must remain of a block after settling: two 3 s windows."""
MAX_HOURS = 4

_BUILTIN = Path(__file__).with_name("builtin")
_COMMON_KEYS = ("version", "title", "description", "rounds", "ready_s", "settle_s")
_MODEL_KEYS = (*_COMMON_KEYS, "baseline_s", "block")
_ODDBALL_KEYS = (
    *_COMMON_KEYS,
    "instruction",
    "show_s",
    "interval_s",
    "jitter_s",
    "photodiode",
    "stimulus",
)
_BLOCK_KEYS = ("label", "task", "duration_s", "settle_s", "instruction")
_STIMULUS_KEYS = ("name", "count", "words", "pictures", "sound", "key")
_BLOCK_TASKS = tuple(task.value for task in Task if task is not Task.ODDBALL)


def protocol_files() -> dict[str, Path]:
    """Every protocol that has a name, the default first. A user's file replaces a built-in one."""
    folders = (_BUILTIN, user_folder("protocols"))
    found = (file for folder in folders for file in sorted(folder.glob("[!.]*")))
    files = {file.stem.casefold(): file for file in found if file.suffix.lower() == ".toml"}
    return {DEFAULT: files[DEFAULT], **files}


def available_protocols() -> tuple[dict[str, Protocol], list[str]]:
    """The named protocols that can be run, and what is wrong with each of the others."""
    protocols, problems = {}, []
    for name in protocol_files():
        try:
            protocols[name] = load_protocol(name)
        except (InputError, OSError) as error:
            problems.append(str(error))
    return protocols, problems


def load_protocol(name: str | Path = DEFAULT, pictures: Path | None = None) -> Protocol:
    """Read a protocol, given its name or its file.

    ``pictures`` replaces an oddball protocol's stimuli; it has a subfolder for each category.
    """
    files = protocol_files()
    path = files.get(str(name).casefold(), Path(name))
    if not path.is_file():
        raise InputError(f"There is no protocol {name}. Give a TOML file, or: {', '.join(files)}.")
    protocol = _read(path)
    if protocol.duration_s > MAX_HOURS * 3600:
        raise InputError(
            f"{path} would take {protocol.duration_s / 3600:.1f} hours. "
            f"Keep it under {MAX_HOURS}; its times are in seconds."
        )
    return protocol if pictures is None else protocol.with_pictures(pictures)


def _read(path: Path) -> Protocol:
    table = read_toml(path)
    # The version comes first, since a newer file's keys would otherwise be called mistakes.
    versions = {key: value for key, value in table.items() if key.casefold() == "version"}
    if Section(str(path), versions, ("version",)).whole("version", 1, 9999, default=1) > VERSION:
        raise InputError(f"{path} is a protocol for a newer Phasewatch. Upgrade to run it.")

    is_oddball = any(key.casefold() == "stimulus" for key in table)
    top = Section(str(path), table, _ODDBALL_KEYS if is_oddball else _MODEL_KEYS)
    ready_s = top.number("ready_s", 0, 600, default=5)
    settle_s = top.number("settle_s", 0, 600, default=5)
    oddball = _oddball(top, path.parent) if is_oddball else None
    if oddball:
        instruction, duration_s = top.text("instruction"), settle_s + oddball.duration_s
        blocks = [
            Block("oddball", number + 1, Task.ODDBALL, instruction, duration_s, settle_s, ready_s)
            for number in range(top.whole("rounds", 1, 100, default=1))
        ]
    else:
        blocks = _alternating_blocks(top, settle_s, ready_s)
    title, description = top.text("title", path.stem), top.text("description", "")
    return Protocol(path.stem, title, description, tuple(blocks), oddball)


def _alternating_blocks(top: Section, settle_s: float, ready_s: float) -> list[Block]:
    one_round: list[Block] = []
    for section in top.sections("block", _BLOCK_KEYS, most=12):
        block = _block(section, settle_s, ready_s)
        if block.task is Task.PLAYBACK and all(b.task is not Task.GAME for b in one_round):
            section.refuse('there is no game to play back. Put a task = "game" block before it.')
        one_round.append(block)
    labels = {block.label for block in one_round}
    if "focused" not in labels or len(labels) < 2:
        top.refuse('a model needs a block with label = "focused" and one with another label.')

    rounds = top.whole("rounds", 1, 100, default=4)
    if rounds < 2:
        top.refuse("one round cannot tell attention from drift. Set rounds to 2 or, better, 4.")
    rest_s = top.number("baseline_s", 10, 1800, default=60)
    baseline = Block(
        BASELINE, 0, Task.REST, INSTRUCTIONS[Task.REST], settle_s + rest_s, settle_s, ready_s
    )
    numbers = range(1, rounds + 1)
    return [baseline, *(replace(b, round_number=n) for n in numbers for b in one_round)]


def _block(section: Section, settle_s: float, ready_s: float) -> Block:
    label, task = section.choice("label", STATES), Task(section.choice("task", _BLOCK_TASKS))
    duration_s = section.number("duration_s", MIN_USED_S, 3600)
    settle_s = section.number("settle_s", 0, 600, default=settle_s)
    if duration_s - settle_s < MIN_USED_S:
        section.refuse(
            f"the first {settle_s:g} s are dropped, which leaves too little of {duration_s:g} s. "
            f"Set duration_s to {settle_s + MIN_USED_S:g} or more, or lower settle_s."
        )
    instruction = section.text("instruction", INSTRUCTIONS.get(task))
    return Block(label, 0, task, instruction, duration_s, settle_s, ready_s)


def _oddball(top: Section, folder: Path) -> Oddball:
    categories = [_category(s, folder) for s in top.sections("stimulus", _STIMULUS_KEYS, most=12)]
    if len({category.name for category in categories}) < len(categories):
        top.refuse("two stimulus sections have one name. Merge them, or rename one.")
    show_s = top.number("show_s", 0.05, 10, default=0.3)
    interval_s = top.number("interval_s", 0.1, 60, default=1.2)
    jitter_s = top.number("jitter_s", 0, 30, default=0.1)
    if interval_s - jitter_s < show_s + 0.049:
        top.refuse(
            "a stimulus would still show when the next is due. "
            f"Set interval_s to {show_s + jitter_s + 0.05:g} or more."
        )
    limits_s = interval_s - jitter_s, interval_s + jitter_s
    return Oddball(tuple(categories), show_s, limits_s, top.flag("photodiode"))


def _category(section: Section, folder: Path) -> Category:
    name = section.text("name")
    if not re.fullmatch(r"[\w-]{1,40}", name):
        section.refuse("the name becomes a marker. Use one word, such as target.")
    key = section.text("key", "").casefold()
    if not re.fullmatch(r"[a-z0-9]?|space", key):
        section.refuse('the key must be a letter, a digit or "space".')
    if ("words" in section) == ("pictures" in section):
        section.refuse('give either words = ["..."] or pictures = "FOLDER".')

    if "words" in section:
        stimuli = tuple(Stimulus(word) for word in section.texts("words"))
    else:
        stimuli = read_pictures(find_path(section.text("pictures"), folder))
    sound = checked_sound(find_path(section.text("sound"), folder)) if "sound" in section else None
    return Category(name, section.whole("count", 1, 2000), stimuli, key or None, sound)
