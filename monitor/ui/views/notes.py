"""What the source and the model say of themselves."""

from collections.abc import Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QScrollArea

from monitor.ui import theme
from monitor.ui.widgets.text import Card, Label
from monitor.ui.widgets.wording import capitalised


class NotesCard(Card):
    """Every note in full; it scrolls when they are many."""

    def __init__(self, title: str) -> None:
        self.text = Label("", 13, theme.MUTED, wrap=True)
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(self.text)
        super().__init__(title, scroll)
        self.setMinimumWidth(190)

    def show_notes(self, notes: Sequence[str]) -> None:
        """A paragraph for each note."""
        self.text.setText("\n\n".join(map(capitalised, notes)))
