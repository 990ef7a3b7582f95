"""What programs may rely on. surface.txt only ever grows.

Each line is a Python name and its parameters (``name=`` has a default, and those after ``*`` are
passed by name), or a command and its arguments and flags. Each release adds its lines at the end,
and a later line for the same name has the parameters that it gained.
"""

import enum
import importlib
import inspect
from pathlib import Path

import pytest
import typer

from calibration import load_model
from devices import open_recording
from phasewatch.cli.app import app

PACKAGES = ("brainnet", "devices", "calibration", "monitor", "phasewatch")
STORED = Path(__file__).with_name("stored") / "0.1"
MODEL = load_model(STORED / "default.model"), "classes sites edges describe assessment trust"
RECORDING = (
    open_recording(STORED / "session.xdf"),
    "path channels rate n_samples duration_s events chunks read name notes simulated to_mne",
)
# Programs get these from a function and never make one. Their other members are internal.
HANDED_OUT = {
    "calibration.Model": MODEL,
    "devices.Recording": RECORDING,
    "phasewatch.Model": MODEL,
    "phasewatch.Recording": RECORDING,
}
# Programs make these and hand them in. Only their fields are public.
HANDED_IN = ("phasewatch.Epoching", "phasewatch.Method")


def parameters(function):
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.kind is parameter.VAR_POSITIONAL:
            words += [f"*{name}", "*"]
        elif name != "self":
            words.append(name + "=" * (parameter.default is not parameter.empty))
    return words


def members(kind, path):
    """Methods, properties and an enum's values. A field is pinned by its place in the signature."""
    if issubclass(kind, enum.Enum):
        return {member.name: member.value.split() for member in kind}
    if path in HANDED_IN:
        return {}
    if path in HANDED_OUT:
        holder, names = HANDED_OUT[path][0], HANDED_OUT[path][1].split()
    else:
        fields = [*getattr(kind, "_fields", ()), *getattr(kind, "__dataclass_fields__", ())]
        # scikit-learn adds the set_*_request methods by itself.
        own = [name for name in vars(kind) if name[0] != "_" and not name.endswith("_request")]
        holder, names = kind, [name for name in own if name not in fields]
    found = {name: getattr(holder, name) for name in names}
    return {name: parameters(it) if callable(it) else [] for name, it in found.items()}


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            is_class = inspect.isclass(value)
            bare = path in HANDED_OUT or (is_class and issubclass(value, enum.Enum | Exception))
            yield path, [] if bare else parameters(value)
            if is_class:
                yield from ((f"{path}.{key}", it) for key, it in members(value, path).items())


def commands(command, path):
    arguments, flags = [], ["*"]
    for parameter in command.params:
        optional = "=" * (not parameter.required)
        if parameter.param_type_name == "argument":
            arguments.append(parameter.name.upper() + optional)
        else:
            flags += [flag + optional for flag in (*parameter.opts, *parameter.secondary_opts)]
    yield path, arguments + flags
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def breaks(pinned, now):
    """Whether a call that fitted the pinned parameters could fail now."""

    def split(words):
        names = [word.rstrip("=") for word in [*words, "*"]]
        required = {word for word in words if word[-1] != "=" and word[0] != "*"}
        return names[: names.index("*")], set(names), required

    (order, names, required), (order_now, names_now, required_now) = split(pinned), split(now)
    return not (
        order_now[: len(order)] == order and names <= names_now and required_now <= required
    )


@pytest.fixture(scope="module")
def now():
    return dict([*python_names(), *commands(typer.main.get_command(app), "phasewatch")])


@pytest.fixture(scope="module")
def pinned():
    lines = Path(__file__).with_name("surface.txt").read_text().splitlines()
    return {name: words.split() for name, _, words in (line.partition(":") for line in lines)}


def test_nothing_that_was_released_is_gone_or_changed(pinned, now):
    assert [name for name in pinned if name not in now or breaks(pinned[name], now[name])] == []


def test_whatever_is_public_is_pinned(pinned, now):
    new = [" ".join([f"{name}:", *now[name]]) for name in now if pinned.get(name) != now[name]]
    assert not new, "If these are meant to last, put them in surface.txt:\n" + "\n".join(new)


@pytest.mark.parametrize(
    ("words", "broken"),
    [
        ("a b= c= * d= e=", False),
        ("a= b= d=", False),
        ("a c= b= * d=", True),
        ("a b * d=", True),
        ("a= b * d=", True),
        ("a * b= d=", True),
        ("a b=", True),
        ("a b= * d= e", True),
    ],
)
def test_a_break_is_told_from_an_addition(words, broken):
    assert breaks(["a", "b=", "*", "d="], words.split()) == broken
