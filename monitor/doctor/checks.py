"""The doctor's round: Qt, the LSL config, liblsl, the network, then the streams."""

import os
import socket
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from devices.errors import InputError
from devices.lsl import config
from devices.lsl.discovery import find_streams, matching, search_advice, shared_discovery
from devices.lsl.network import Network, configure, library_versions
from devices.lsl.outlet import Outlet
from devices.samples import NO_HINTS, Hints
from monitor.doctor.finding import Finding, Level
from monitor.doctor.streams import examine_streams
from monitor.qt_probe import qt_problem

_PROBE = "PhasewatchProbe"


def examine(
    scope: str | None = None,
    peers: Sequence[str] | None = None,
    name: str | None = None,
    hints: Hints = NO_HINTS,
    listen_s: float = 5.0,
) -> Iterator[Finding]:
    """Yield the findings as they are made. ``name`` limits the streams that are listened to."""
    yield _qt()
    config_findings = list(examine_config())
    yield from config_findings
    if any(finding.level == Level.PROBLEM for finding in config_findings):
        scope = scope or "local"
    try:
        versions = library_versions()
    except InputError as error:
        yield Finding.from_message("liblsl", Level.PROBLEM, str(error))
        return
    yield Finding("liblsl", Level.OK, versions)
    network = configure(scope, peers)
    yield from _network(network)

    streams = [stream for stream in find_streams(1.0) if stream.kind != _PROBE]
    chosen = matching(name, streams)
    if not chosen:
        which = "EEG stream" if name is None else f"stream called {name!r}"
        level = Level.WARNING if name is None else Level.PROBLEM
        yield Finding("Streams", level, f"No {which} was found.", search_advice(network))
    others = [stream for stream in streams if stream not in chosen]
    for stream in others:
        if name is None and stream.kind.lower() == "eeg":
            yield Finding.from_message("Streams", Level.WARNING, stream.objection, "Check its app.")
    if listed := ", ".join(f"{stream.label} ({stream.kind})" for stream in others):
        yield Finding("Streams", Level.OK, f"Found, and not listened to: {listed}.")
    yield from examine_streams(chosen, streams, hints, listen_s)


def _qt() -> Finding:
    if problem := qt_problem():
        return Finding.from_message("Qt", Level.WARNING, problem, "Use --headless.")
    return Finding("Qt", Level.OK, "Windows can open.")


def examine_config() -> Iterator[Finding]:
    """Findings about the user's LSL config. liblsl is not loaded for them."""
    subject, path = "LSL config", config.user_config_path()
    named = os.environ.get("LSLAPICFG")
    if named and path != Path(named):
        text = f"LSLAPICFG names {named}, which cannot be read."
        yield Finding(subject, Level.WARNING, text, "Correct the path, or unset LSLAPICFG.")
    if path is None:
        yield Finding(subject, Level.OK, "There is none, so Phasewatch uses its own settings.")
        return
    try:
        settings = config.read_config(path)
    except InputError as error:
        yield Finding.from_message(subject, Level.PROBLEM, str(error))
        return
    yield Finding(subject, Level.OK, f"{path} is valid.")
    for key in config.ignored_keys(settings):
        remedy = "Check its spelling, its capitals and its [section]."
        yield Finding(subject, Level.WARNING, f"liblsl ignores the key {key}.", remedy)
    if "lab.KnownPeers" in settings and not config.members(settings["lab.KnownPeers"]):
        remedy = "List the hosts in braces: KnownPeers = {host1, host2}."
        yield Finding(subject, Level.WARNING, "liblsl reads KnownPeers as empty.", remedy)
    if (session := settings.get("lab.SessionID", "default")) != "default":
        text = f"Only streams whose programs also have SessionID = {session} can be seen."
        yield Finding(subject, Level.OK, text)


def _network(network: Network) -> Iterator[Finding]:
    subject = "Network"
    yield Finding(subject, Level.OK, f"Searching {network} (ResolveScope {network.scope}).")
    for peer in network.peers:
        try:
            socket.getaddrinfo(peer, None)
        except (OSError, UnicodeError):
            remedy = "Check its spelling, or give its IP address."
            yield Finding(subject, Level.WARNING, f"The peer {peer} has no address.", remedy)
    name = f"phasewatch-doctor-{uuid.uuid4().hex[:8]}"
    with Outlet(name, _PROBE, 0, ["probe"]):
        found = any(matching(name, shared_discovery().search()) for _ in range(6))
    if found:
        yield Finding(subject, Level.OK, "A test stream on this machine was found.")
    else:
        ports = f"{network.ports.start - 1} to {network.ports.stop - 1}"
        remedy = f"Allow UDP and TCP ports {ports} in the firewall, or close some outlets."
        yield Finding(subject, Level.PROBLEM, "A test stream here was not found.", remedy)
