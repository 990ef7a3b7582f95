from contextlib import ExitStack, closing

import pytest

from tests.devices.lsl.headset import Headset
from tests.monitor.engine.scene import Sender, story, write_xdf


@pytest.fixture(scope="session")
def rest(tmp_path_factory):
    """A recording of the simulated person at rest."""
    return write_xdf(tmp_path_factory.mktemp("rest") / "rest.xdf", story(("rest", 30)))


@pytest.fixture
def sender(monkeypatch):
    # It sends up to a minute at once, which no headset does.
    monkeypatch.setattr("devices.lsl.receiver._QUEUE_S", 120)
    with ExitStack() as outlets:

        def open_sender(name, **options):
            made = Sender(name, **options)
            outlets.enter_context(made.outlet)
            return made

        yield open_sender


@pytest.fixture
def headset():
    with ExitStack() as headsets:
        yield lambda name, **options: headsets.enter_context(closing(Headset(name, **options)))
