"""Each way in from plain ``phasewatch``, and the way back."""

from PyQt5.QtWidgets import QFileDialog

from tests.monitor.ui.user import text_of


def choose_file(page, path):
    (dialog,) = (each for each in page.findChildren(QFileDialog) if each.isVisible())
    dialog.fileSelected.emit(str(path))
    dialog.close()


def test_the_demo_scores_and_going_back_offers_its_report(page, press, until, offers):
    press(page, "One person")
    until(lambda: page.monitor and page.monitor.stage.operator.card.standing.percent is not None)
    session = page.monitor.session
    assert page.isHidden() and "SIMULATED" in text_of(page.monitor)
    press(page.monitor, "Start page")
    until(lambda: page.isVisible() and page.isEnabled() and session.finished)
    until(offers)


def test_a_file_that_is_no_recording_leads_back_with_the_reason_and_a_good_one_plays(
    page, press, sees, until, recording, tmp_path
):
    (tmp_path / "notes.edf").write_text("not EEG")
    press(page, "Choose a file")
    choose_file(page, tmp_path / "notes.edf")
    sees(page, "otes.edf")
    assert not list(tmp_path.glob("phasewatch-*"))

    page.options.baseline.setCurrentText("None")
    press(page, "Choose a file")
    choose_file(page, recording)
    until(lambda: page.monitor and page.monitor.replay)
    sees(page.monitor, "Ann")
    assert page.monitor.session.settings.baseline_s == 0 and page.problem.isHidden()


def test_a_class_is_monitored_with_the_options_chosen(
    no_streams, page, amplifier, press, until, sees
):
    assert not page.options.isVisible()
    press(page, "Options")
    assert page.options.isVisible()
    page.options.names.setCurrentText("Aggregate only")
    page.options.unit.setCurrentText("Microvolts")
    press(page, "Monitor a class")
    until(lambda: page.monitor)
    sees(page.monitor, "Nothing about any one person")
    assert page.monitor.session.settings.hints.unit == "uV"
    assert not page.options.settings("operator").aggregate_only


def test_last_weeks_roster_opens_the_classroom_and_keeps_it_aggregate_only(
    no_streams, page, amplifier, stream_name, press, until, sees, tmp_path
):
    roster = tmp_path / "roster.csv"
    roster.write_text(f"stream,name\n{stream_name},Ann\n")
    page.options.names.setCurrentText("Aggregate only")
    press(page, "Use a saved one")
    choose_file(page, roster)
    until(lambda: page.monitor)
    sees(page.monitor, "Nothing about any one person")
    assert page.monitor.session.roster_path == roster


def test_the_calibration_opens_and_finds_the_stream(page, amplifier, stream_name, press, until):
    press(page, "Calibrate a person")
    until(lambda: page.wizard and page.wizard.isVisible())
    until(lambda: stream_name in [stream.name for stream in page.wizard.setup.picker.streams])


def test_a_calibrated_class_is_monitored_with_its_roster(
    no_streams, page, amplifier, stream_name, press, until, tmp_path
):
    roster = tmp_path / "roster.csv"
    roster.write_text(f"stream,name\n{stream_name},Ann\n")
    press(page, "Calibrate a class")
    until(lambda: page.wizard and page.wizard.isVisible())
    page.wizard.roster_ready.emit(roster)
    until(lambda: page.monitor and list(page.monitor.stage.classroom.grid.tiles) == ["Ann"])
    assert not page.wizard.isVisible()
