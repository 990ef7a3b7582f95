"""A loud strip for what must not be missed."""

from collections.abc import Callable, Sequence

from PyQt5.QtWidgets import QFrame, QHBoxLayout, QSizePolicy

from monitor.ui import theme
from monitor.ui.widgets.text import Label, button, plain_tooltip

_LINES = 3
_LINE_LENGTH = 400


class Banner(QFrame):
    """Hidden while it has nothing to say. It may carry one button."""

    def __init__(self, caption: str = "", action: Callable[[], object] | None = None) -> None:
        super().__init__()
        self.setObjectName("loud")
        self.setSizePolicy(QSizePolicy.Preferred, QSizePolicy.Maximum)
        self.text = Label("", 15, theme.BACKGROUND, bold=True, wrap=True)
        row = QHBoxLayout(self)
        row.setContentsMargins(14, 6, 8, 6)
        row.setSpacing(12)
        row.addWidget(Label("!", 22, theme.BACKGROUND, bold=True))
        row.addWidget(self.text, 1)
        if action is not None:
            self.button = button(caption, action)
            row.addWidget(self.button)
        self._lines: tuple[str, ...] = ()
        self.hide()

    def show_lines(self, lines: Sequence[str]) -> None:
        """Show the first few lines; the tooltip has them all."""
        if tuple(lines) == self._lines:
            return
        self._lines = tuple(lines)
        shown = [" ".join(line.split())[:_LINE_LENGTH] for line in lines[:_LINES]]
        if len(lines) > _LINES:
            shown[-1] += f"  (and {len(lines) - _LINES} more)"
        self.text.setText("\n".join(shown))
        self.setToolTip(plain_tooltip("\n".join(lines)))
        self.setVisible(bool(lines))
