import pytest

from devices.direct import open_inlet
from devices.lsl.receiver import stop_all


@pytest.fixture
def listen():
    """Start an inlet on a source; it is stopped with the test."""
    started = []

    def start(stream, *arguments, kind=open_inlet, **options):
        started.append(kind(stream, *arguments, **options))
        started[-1].start()
        return started[-1]

    yield start
    stop_all(started, timeout_s=10)
