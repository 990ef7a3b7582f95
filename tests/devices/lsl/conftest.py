import pytest

from devices.lsl.inlet import EegInlet
from devices.lsl.receiver import stop_all
from tests.devices.lsl.headset import Headset


@pytest.fixture
def headset(stream_name):
    """Make a ``Headset`` called ``stream_name``; it is closed with the test."""
    made = []

    def make(**options):
        made.append(Headset(stream_name, **options))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def listen():
    """Start an inlet on a stream; it is stopped with the test."""
    started = []

    def start(stream, *arguments, kind=EegInlet, **options):
        started.append(kind(stream, *arguments, **options))
        started[-1].start()
        return started[-1]

    yield start
    stop_all(started)
