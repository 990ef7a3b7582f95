import pytest
from PyQt5.QtWidgets import QPushButton

from monitor.ui.calibration.wizard import CalibrationWizard


@pytest.fixture
def open_wizard(qtbot, qapp, tmp_path, monkeypatch):
    """Show a wizard at the size of a small laptop's screen, with a home folder of its own."""
    monkeypatch.setenv("PHASEWATCH_HOME", str(tmp_path))

    def show(**arguments):
        wizard = CalibrationWizard(**arguments)
        qtbot.addWidget(wizard)
        wizard.resize(1366, 736)
        wizard.show()
        return wizard

    return show


@pytest.fixture
def press(until, click):
    """Click the button whose text starts like this, as soon as the window offers it."""

    def click_when_ready(window, text):
        def offered():
            buttons = window.findChildren(QPushButton)
            ready = (each for each in buttons if each.isVisible() and each.isEnabled())
            return next((each for each in ready if each.text().startswith(text)), None)

        until(offered, 120)
        click(offered())

    return click_when_ready
