"""Outlets that fall silent, die, return, or share one identity."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from devices.lsl.discovery import shared_discovery
from devices.lsl.markers import RowInlet
from devices.lsl.network import liblsl, now
from devices.lsl.outlet import Outlet
from devices.lsl.puller import Puller
from devices.lsl.receiver import LinkState
from tests.devices.lsl.headset import SITES, eeg, eeg_outlet, found, reach, rows_of, take, until


def offset_by(microvolts):
    """Tells one person's samples from another's."""
    return lambda samples, stamps: (samples + microvolts, stamps)


def whose(inlet):
    inlet.read()
    return round(take(inlet, 25).samples.mean(), -3)


def test_found_receiving_and_silent_are_three_states(headset, listen, stream_name):
    sender = headset(sending=False)
    inlet = listen(*found(stream_name))
    reach(inlet, LinkState.FOUND, "no samples")
    assert inlet.read() is None
    for sending, state in (True, "receiving"), (False, "silent"), (True, "receiving"):
        sender.sending = sending
        reach(inlet, state)


def test_a_flat_start_waits_for_a_signal_to_judge_the_unit_by(headset, listen, stream_name):
    gain = [0.0]
    headset(spoil=lambda samples, stamps: (samples * gain[0], stamps))
    inlet = listen(*found(stream_name))
    reach(inlet, LinkState.FOUND, "flat")
    gain[0] = 1e-6
    assert 2 < take(inlet, 200).samples.std() < 100


def test_an_outlet_that_dies_is_found_again_each_time(headset, listen, stream_name):
    sender = headset()
    inlet = listen(*found(stream_name))
    first = inlet.stream
    reach(inlet, LinkState.RECEIVING)
    sender.close()
    reach(inlet, LinkState.LOST, "stream lost")
    for microvolts in 1000, 2000:
        sender.close()
        sender = headset(spoil=offset_by(microvolts))
        until(lambda expected=microvolts: whose(inlet) == expected)
    assert (inlet.stream.origin, inlet.stream.label) == (first.origin, first.label)


def test_rows_that_a_pull_holds_when_the_outlet_dies_are_kept(stream_name):
    samples, outlet = eeg(0.04), eeg_outlet(stream_name)
    _, info = shared_discovery().locate(*found(stream_name))
    inlet = liblsl().StreamInlet(info, recover=False)
    inlet.info(30)
    inlet.open_stream(30)
    outlet.push(samples)
    until(lambda: inlet.samples_available() == 10)
    puller = Puller(inlet, 100)
    with ThreadPoolExecutor(1) as pool:
        pulling = pool.submit(puller.pull, 100, 30)
        until(lambda: inlet.samples_available() == 0)
        outlet.close()
    np.testing.assert_array_equal(puller.rows[: pulling.result()], samples)
    with pytest.raises(liblsl().util.LostError):
        puller.pull(1, 30)


@pytest.mark.parametrize("channel_format", ["float32", "double64", "int16"])
@pytest.mark.parametrize("is_changed", [False, True])
def test_a_pylsl_with_other_insides_is_pulled_the_public_way(
    stream_name, channel_format, is_changed
):
    samples, outlet = eeg(0.2).round(), eeg_outlet(stream_name, channel_format=channel_format)
    inlet = liblsl().StreamInlet(shared_discovery().locate(*found(stream_name))[1], recover=False)
    inlet.info(30)
    inlet.open_stream(30)
    if is_changed:
        inlet.do_pull_chunk = partial(inlet.do_pull_chunk)
    puller, stamps = Puller(inlet, 100), 7 + np.arange(50) / 250
    outlet.push(samples, stamps)
    assert (puller.is_direct, puller.pull(50, 30)) == (not is_changed, 50)
    np.testing.assert_array_equal(puller.rows[:50], samples)
    np.testing.assert_array_equal(puller.times[:50], stamps)
    outlet.close()
    with pytest.raises(liblsl().util.LostError):
        puller.pull(1, 30)


@pytest.mark.parametrize(
    ("change", "state", "detail"),
    [
        ({"labels": SITES[::-1]}, LinkState.REFUSED, "other channels"),
        ({"rate": 500}, LinkState.LOST, "another rate"),
    ],
)
def test_a_return_with_other_settings_is_not_joined(
    headset, listen, stream_name, change, state, detail
):
    sender = headset()
    inlet = listen(*found(stream_name))
    reach(inlet, LinkState.RECEIVING)
    sender.close()
    sender = headset(**change)
    reach(inlet, state, detail)
    sender.close()
    headset()
    reach(inlet, LinkState.RECEIVING)


def test_twins_with_one_source_id_are_never_confused(headset, listen, stream_name):
    def twin(microvolts):
        return headset(source_id="openbcigui", spoil=offset_by(microvolts))

    first, second = twin(1000), twin(2000)
    one, two = map(listen, found(stream_name, 2))
    assert (one.stream.label, two.stream.label) == (stream_name, f"{stream_name} (2)")
    assert (whose(one), whose(two)) == (1000, 2000)

    first.close()
    found(stream_name, 1)
    reach(one, LinkState.LOST)
    first = twin(1000)
    reach(one, LinkState.RECEIVING)
    assert (whose(one), whose(two)) == (1000, 2000)

    first.close()
    second.close()
    reach(one, LinkState.LOST)
    reach(two, LinkState.LOST)
    twin(2000)
    reach(one, LinkState.LOST, "cannot be told")
    reach(two, LinkState.LOST, "cannot be told")


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_sender_and_a_killed_one_are_noticed(launch, listen, stream_name):
    sender = launch("simulate", "--name", stream_name)
    inlet = listen(*found(stream_name))
    reach(inlet, LinkState.RECEIVING)
    sender.send_signal(signal.SIGSTOP)
    reach(inlet, LinkState.LOST)
    sender.send_signal(signal.SIGCONT)
    reach(inlet, LinkState.RECEIVING)
    sender.kill()
    reach(inlet, LinkState.LOST)
    launch("simulate", "--name", stream_name)
    reach(inlet, LinkState.RECEIVING)


def test_a_stream_that_is_not_eeg_is_refused_with_a_reason(listen, stream_name):
    with eeg_outlet(stream_name, rate=25):
        reach(listen(*found(stream_name)), LinkState.REFUSED, "25 Hz")


def test_the_reader_is_woken_when_it_has_enough_and_not_before(listen, stream_name):
    woken = []
    with eeg_outlet(stream_name) as outlet:
        inlet = listen(*found(stream_name), on_data=lambda: woken.append(inlet.waiting))
        reach(inlet, LinkState.FOUND)
        outlet.push(eeg(1))
        take(inlet, 250)
        inlet.wake_after(25)
        for row in eeg(0.1):
            outlet.push([row])
            time.sleep(0.002)
        until(lambda: woken[-1] == 25)
        assert not set(woken) & set(range(1, 25))
        inlet.read()
        outlet.push(eeg(1)[:1])
        until(lambda: woken[-1] == 1)


def test_markers_keep_their_time_and_survive_any_encoding(listen, stream_name):
    with Outlet(stream_name, "Markers", 0, ["marker"], channel_format="string") as outlet:
        (stream,) = found(stream_name)
        inlet = listen(stream, kind=RowInlet)
        reach(inlet, LinkState.FOUND)
        start, rows = now(), []
        outlet.push([["Übung"], ["Übung".encode("cp1252")], [""]], [start - 1, start, start])
        until(lambda: rows.extend(rows_of(inlet)) or len(rows) == 3)
    assert stream.is_markers
    assert rows == [(start - 1, ["Übung"]), (start, ["Übung"]), (start, [""])]
