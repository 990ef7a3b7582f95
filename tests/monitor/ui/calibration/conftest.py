import pytest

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
