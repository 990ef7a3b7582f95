"""A real process must end promptly and cleanly, whatever its inlets are doing."""

import signal
import subprocess
import sys

import pytest

from tests.devices.lsl.headset import found

# It never stops its inlets: the worst that a program can do.
LISTENER = """
import sys, time
from devices.lsl.discovery import choose_stream
from devices.lsl.inlet import EegInlet
from monitor.interrupts import until_interrupted

with until_interrupted():
    inlets = [EegInlet(choose_stream(sys.argv[1], 60)) for _ in range(2)]
    print("chosen", flush=True)
    input()
    for inlet in inlets:
        inlet.start()
    state = None
    while True:
        if state != (state := inlets[0].status.state):
            print(state, flush=True)
        time.sleep(0.005)
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def listener(stream_name):
    """Start the listener, and return it once it has chosen its stream."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", LISTENER, stream_name], text=True, **pipes) as p:
        yield p
        p.kill()


def hear(listener, state):
    assert f"{state}\n" in listener.stdout


def connect(listener):
    print(file=listener.stdin, flush=True)


def ends_cleanly(listener, number):
    listener.send_signal(number)
    _, errors = listener.communicate(timeout=20)
    return (listener.returncode, errors) == (0, "")


@pytest.mark.parametrize("state", ["found", "receiving", "silent", "lost", "refused"])
def test_in_each_state(listener, headset, state):
    sender = headset(sending=state != "found", rate=25 if state == "refused" else 250)
    connect(listener)
    if state in ("silent", "lost"):
        hear(listener, "receiving")
        sender.sending = False
    if state == "lost":
        sender.close()
    hear(listener, state)
    assert ends_cleanly(listener, signal.SIGINT if state == "receiving" else signal.SIGTERM)


def test_while_connecting_to_a_sender_that_hangs(listener, launch, stream_name):
    sender = launch("simulate", "--name", stream_name)
    found(stream_name)
    hear(listener, "chosen")
    sender.send_signal(signal.SIGSTOP)
    connect(listener)
    assert listener.stdout.readline() in ("connecting\n", "lost\n")
    assert ends_cleanly(listener, signal.SIGTERM)
