import sys

import pytest

from tests.devices.boards.cyton import Cyton


@pytest.fixture
def cyton(tmp_path):
    """A Cyton that is not plugged in yet."""
    if sys.platform == "win32":
        pytest.skip("needs a pseudo-terminal")
    board = Cyton(tmp_path / "ttyUSB0")
    yield board
    board.unplug()
