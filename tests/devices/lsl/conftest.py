import pytest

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
