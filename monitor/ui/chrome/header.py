"""The bar at the top of the monitoring window."""

from collections.abc import Callable, Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QPushButton, QSizePolicy, QWidget

from monitor.ui import theme
from monitor.ui.widgets.choice import Choice
from monitor.ui.widgets.text import ElidedLabel, Label, button

VIEWS = {"operator": "Operator", "classroom": "Classroom", "driver": "Driver"}


class Header(QWidget):
    """The view, whose data it shows, whether they are simulated, the time, and the actions."""

    person_picked = pyqtSignal(str)
    marker_named = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.views = Choice(VIEWS)
        self.title = ElidedLabel("", 16, bold=True)
        self.title.cut = Qt.TextElideMode.ElideMiddle
        self.people = QComboBox()
        self.people.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.people.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.people.setMinimumContentsLength(12)
        self.people.textActivated.connect(self.person_picked)
        self.badge = Label("SIMULATED", 12, bold=True)
        self.badge.setObjectName("badge")
        self.clock = Label("", 14, theme.MUTED)
        self.marker = QLineEdit()
        self.marker.setPlaceholderText("Name the marker, then Enter")
        self.marker.setMaxLength(120)
        self.marker.returnPressed.connect(lambda: self.marker_named.emit(self.marker.text()))
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(0, 0, 0, 0)
        self.row.setSpacing(8)
        for part in (self.views, self.title, self.people, self.badge):
            self.row.addWidget(part, 0, Qt.AlignmentFlag.AlignVCenter)
        self.row.insertSpacing(1, 10)
        self.row.addStretch(1)
        self.row.addWidget(self.marker, 20)
        self.row.addWidget(self.clock)
        for hidden in (self.people, self.badge, self.marker):
            hidden.hide()
        self._names: Sequence[str] = ()

    def add_action(self, caption: str, action: Callable[[], object], tip: str) -> QPushButton:
        """Put a button at the right end."""
        added = button(caption, action, tip=tip)
        self.row.addWidget(added)
        return added

    def show_subject(self, names: Sequence[str], chosen: str) -> None:
        """Name what is shown, or offer a choice where there are several people."""
        several = len(names) > 1
        if names != self._names:
            self._names = names
            self.people.clear()
            self.people.addItems(names)
        self.people.setCurrentText(chosen)
        self.people.setVisible(several)
        self.title.setText(chosen)
        self.title.setVisible(not several)
