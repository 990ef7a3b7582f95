"""Mental arithmetic, with typed answers."""

import random

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QVBoxLayout

from monitor.calibrating.arithmetic import Quiz
from monitor.calibrating.schedule import Position
from monitor.ui import theme
from monitor.ui.calibration.tasks.view import TaskView
from monitor.ui.widgets.text import Label

_MOST_DIGITS = 4


class ArithmeticView(TaskView):
    """A subtraction, the digits typed so far, and whether the last answer was right."""

    def __init__(self) -> None:
        super().__init__()
        self.quiz = Quiz(random.Random())
        self._typed = ""
        self._problem = Label("", 72, bold=True)
        self._feedback = Label("", 20, theme.MUTED)
        layout = QVBoxLayout(self)
        layout.addStretch()
        for label in (self._problem, self._feedback):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(label)
        layout.addStretch()

    def begin(self, position: Position) -> None:
        self._typed = ""
        self._say("Type the answer, then press Enter.", theme.MUTED)
        self._show_problem()

    def summary(self) -> str:
        return f"{self.quiz.right} of {self.quiz.asked} answers right." if self.quiz.asked else ""

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is None:
            return
        if event.text().isdecimal():
            self._typed = (self._typed + event.text())[:_MOST_DIGITS]
        elif event.key() == Qt.Key.Key_Backspace:
            self._typed = self._typed[:-1]
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self._typed:
            answer = self.quiz.problem.answer
            if self.quiz.submit(int(self._typed)):
                self._say(f"Right. That makes {self.quiz.right}.", theme.GOOD)
            else:
                self._say(f"It was {answer}.", theme.WARNING)
            self._typed = ""
        else:
            super().keyPressEvent(event)
        self._show_problem()

    def _say(self, text: str, colour: str) -> None:
        self._feedback.setText(text)
        self._feedback.set_colour(colour)

    def _show_problem(self) -> None:
        problem = self.quiz.problem
        # Figure spaces keep the line still while digits are typed, and the eyes with it.
        typed = (self._typed or "?").ljust(_MOST_DIGITS, "\u2007")
        self._problem.setText(f"{problem.minuend} − {problem.subtrahend} = {typed}")
