"""What the header's buttons do: markers, baselines, calibration and the report."""

from pathlib import Path

from PyQt5.QtWidgets import QWidget

from devices.lsl.discovery import StreamId
from monitor.engine.dashboard import DashboardSession
from monitor.engine.live import LiveSession
from monitor.engine.session import Session
from monitor.ui.bars import Header
from monitor.ui.report_offer import offer_report
from monitor.ui.views.stack import ViewStack


class Actions:
    """Adds its buttons to the header, and shows those that make sense in the view."""

    def __init__(self, session: Session, header: Header, stage: ViewStack) -> None:
        self._session, self._header, self._stage = session, header, stage
        self._live = session if isinstance(session, LiveSession) else None
        self._marked_at = 0.0
        self._markers_made = 0
        self.wizard: QWidget | None = None
        self.problem = ""
        """Why the last action failed, if it did."""
        add = header.add_action
        self.palette = add("Day or night", stage.driver.toggle_palette, "Change the palette (N)")
        self.marker = add("Marker", self.begin_marker, "Put a named marker on the timeline (M)")
        self.baseline = add("Baseline", self._take_baseline, "Take the resting baseline again")
        self.report = add("Report", self._report, "Save a report of the session so far")
        stage.operator.trust.calibration_wanted.connect(self._calibrate)
        header.marker_named.connect(self._add_marker)

    def refresh(self) -> None:
        """Offer only what can be done now."""
        stage = self._stage
        present = stage.anyone
        whole_class = stage.view == "classroom"
        driving = stage.currentWidget() is stage.driver
        self.palette.setVisible(driving)
        self.marker.setVisible(present and not driving)
        self.baseline.setVisible(present and not isinstance(self._session, DashboardSession))
        self.baseline.setText("Baseline for everyone" if whole_class else "Baseline")
        has_eeg = self._live is not None and self._live.stream_of(stage.name) is not None
        stage.operator.trust.offer(False, has_eeg)
        self.report.setVisible(present and self._session.settings.scores is not None)

    def acknowledge(self) -> None:
        """Silence the alerts of whoever is on show."""
        self._session.acknowledge(self._on_show)

    def begin_marker(self) -> None:
        """The marker gets the time of this call, however long its name takes to type."""
        self._marked_at = self._session.time
        self._header.marker.clear()
        self._header.marker.show()
        self._header.marker.setFocus()

    def end_marker(self) -> None:
        """Put the entry away, and give the keys back to the window."""
        self._stage.setFocus()
        self._header.marker.hide()

    def close(self) -> None:
        """Close the calibration, if one is open."""
        if self.wizard is not None:
            self.wizard.close()

    @property
    def _on_show(self) -> str | None:
        return None if self._stage.view == "classroom" else self._stage.name

    def _add_marker(self, name: str) -> None:
        self._markers_made += 1
        self._session.add_marker(name.strip() or f"marker {self._markers_made}", self._marked_at)
        self.end_marker()

    def _take_baseline(self) -> None:
        self._session.take_baseline(self._on_show)

    def _report(self) -> None:
        if (scores := self._session.settings.scores) is not None:
            self.problem = offer_report(scores, ended=False, temporary=False)

    def _calibrate(self) -> None:
        from monitor.ui.calibration.wizard import CalibrationWizard

        if self.wizard is None or not self.wizard.isVisible():
            stream = self._live.stream_of(self._stage.name) if self._live else None
            wizard = CalibrationWizard(stream=stream, hints=self._session.settings.hints)
            wizard.model_ready.connect(lambda path: self._use_model(path, wizard.stream))
            self.wizard, self.problem = wizard, ""
        self.wizard.show()
        self.wizard.raise_()
        self.wizard.activateWindow()

    def _use_model(self, path: Path, calibrated: StreamId | None) -> None:
        """The model goes to whoever was calibrated, who may no longer be the person on show."""
        self.close()
        for person, _ in self._stage.watched:
            stream = self._live.stream_of(person.name) if self._live else None
            if stream and calibrated and stream.origin == calibrated.origin:
                self._session.use_model(path, person.name)
                self._stage.name = person.name
                return
        self.problem = (
            "The calibrated stream is not one that this window monitors. "
            f"To use its model, run: phasewatch live --model {path}"
        )
