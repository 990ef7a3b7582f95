"""What the window shows in place of the scores while people are checked. It may be projected."""

from collections.abc import Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QVBoxLayout, QWidget

from monitor.engine.session import Session
from monitor.engine.snapshots import CheckKind, Prompt
from monitor.ui import theme
from monitor.ui.calibration.prompt import CheckPrompt
from monitor.ui.views.standing import Watched
from monitor.ui.widgets.controls import Label, button

_PROJECTED = "The next page shows each person's score, so turn any projector off first."


class CheckPage(QWidget):
    """The prompts. Before and after a class's check it shows too, naming nobody."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._prompt: Prompt | None = None
        self._checked: set[str] = set()
        self._is_awaited = session.settings.check and not session.settings.driver
        self.steps = CheckPrompt()
        self._stop = button("Stop the check", self.leave, tip="Esc")
        self._headline = Label("", 44, bold=True)
        self._advice = Label("", 18, theme.MUTED)
        self._go_on = button("Show the class", self.leave, primary=True)
        self._notice = QWidget()
        middle = QVBoxLayout(self._notice)
        middle.setSpacing(20)
        middle.addStretch(2)
        for part in (self._headline, self._advice, self._go_on):
            middle.addWidget(part, 0, Qt.AlignmentFlag.AlignHCenter)
        middle.addStretch(3)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.steps, 1)
        column.addWidget(self._notice, 1)
        column.addWidget(self._stop, 0, Qt.AlignmentFlag.AlignRight)

    def refresh(self, watched: Sequence[Watched]) -> None:
        """Follow the session's check of attention. The driver view leads the check of the eyes."""
        prompt, before = self._session.prompt(), self._prompt
        self._prompt = prompt if prompt and prompt.kind is CheckKind.ATTENTION else None
        if prompt or (watched and all(person.no_model for person, _ in watched)):
            self._is_awaited = False
        if self._prompt is not None:
            if before is None:
                self._checked.clear()
            # People begin and end one after another, so no single moment need show them all.
            self._checked.update(person.name for person, _ in watched if person.checking)
            self.steps.show_step(self._prompt.step, self._prompt.left_s)
        elif self._is_awaited:
            self._headline.setText("The check is about to begin")
            self._advice.setText(f"Headsets found: {len(watched)}. Sit still, with open eyes.")
        else:
            self._headline.setText("The check is over")
            self._advice.setText(_PROJECTED)
        is_over = self._prompt is None and not self._is_awaited
        self.steps.setVisible(self._prompt is not None)
        self._notice.setVisible(self._prompt is None)
        self._stop.setVisible(not is_over)
        self._go_on.setVisible(is_over)

    def covers(self, on_show: str | None) -> bool:
        """Whether it takes the place of a person's view, or with None of the class's.

        While only one person is checked, the others can still be watched.
        """
        if self._prompt is not None:
            return len(self._checked) != 1 or on_show in self._checked
        return len(self._checked) > 1 or (self._is_awaited and on_show is None)

    def leave(self) -> None:
        """Stop the check, or go on from its end."""
        if self._prompt is not None or self._is_awaited:
            self._session.cancel_check()
            self._is_awaited = False
        else:
            self._checked.clear()
