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

_PROJECTED = "The next page shows each person's score. Take it off the projector first."


class CheckPage(QWidget):
    """The prompts. After a class's check it stays, naming nobody, until the teacher goes on."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._prompt: Prompt | None = None
        self._checked: set[str] = set()
        self.steps = CheckPrompt()
        self._stop = button("Stop the check", session.cancel_check, tip="Esc")
        self._over = QWidget()
        ending = QVBoxLayout(self._over)
        ending.setSpacing(20)
        ending.addStretch(2)
        for part in (
            Label("The check is over", 44, bold=True),
            Label(_PROJECTED, 18, theme.MUTED),
            button("Show the class", self.leave, primary=True),
        ):
            ending.addWidget(part, 0, Qt.AlignmentFlag.AlignHCenter)
        ending.addStretch(3)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.steps, 1)
        column.addWidget(self._over, 1)
        column.addWidget(self._stop, 0, Qt.AlignmentFlag.AlignRight)

    def refresh(self, watched: Sequence[Watched]) -> None:
        """Follow the session's check of attention. The driver view leads the check of the eyes."""
        prompt = self._session.prompt()
        before = self._prompt
        self._prompt = prompt if prompt and prompt.kind is CheckKind.ATTENTION else None
        if self._prompt is not None:
            if before is None:
                self._checked.clear()
            # People begin and end one after another, so no single moment need show them all.
            self._checked.update(person.name for person, _ in watched if person.checking)
            self.steps.show_step(self._prompt.step, self._prompt.left_s)
        for part in (self.steps, self._stop):
            part.setVisible(self._prompt is not None)
        self._over.setVisible(self._prompt is None)

    def covers(self, on_show: str | None) -> bool:
        """Whether it takes the place of a person's view, or with None of the class's.

        While only one person is checked, the others can still be watched.
        """
        if self._prompt is None:
            return len(self._checked) > 1
        return len(self._checked) != 1 or on_show in self._checked

    def leave(self) -> None:
        """Stop the check, or go on from its end."""
        if self._prompt is not None:
            self._session.cancel_check()
        else:
            self._checked.clear()
