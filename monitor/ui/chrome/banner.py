"""Strips for what must not be missed."""

from collections.abc import Iterable, Sequence

from PyQt5.QtWidgets import QFrame, QHBoxLayout, QSizePolicy

from monitor.ui import theme
from monitor.ui.widgets.text import Label, button, plain_tooltip
from monitor.ui.widgets.wording import capitalised

_LINES = 3
_LINE_LENGTH = 400


class Banner(QFrame):
    """Hidden while it has nothing to say. Only an alert is ``loud``."""

    def __init__(self, loud: bool = False) -> None:
        super().__init__()
        self.setObjectName("loud" if loud else "warning")
        ink = theme.BACKGROUND if loud else theme.WARNING
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.text = Label("", 15 if loud else 14, ink, bold=loud, wrap=True)
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(14, 4, 5, 4)
        self.row.setSpacing(12)
        self.row.addWidget(Label("!", 20, ink, bold=True))
        self.row.addWidget(self.text, 1)
        self._lines: tuple[str, ...] = ()
        self.hide()

    def show_lines(self, lines: Sequence[str]) -> None:
        """Show the first few lines; the tooltip has them all."""
        if tuple(lines) == self._lines:
            return
        self._lines = tuple(lines)
        shown = [capitalised(" ".join(line.split()))[:_LINE_LENGTH] for line in lines[:_LINES]]
        if len(lines) > _LINES:
            shown[-1] += f"  (and {len(lines) - _LINES} more)"
        self.text.setText("\n".join(shown))
        self.setToolTip(plain_tooltip("\n".join(lines)))
        self.setVisible(bool(lines))


class Warnings(Banner):
    """A warning that was dismissed stays away until it has been mended and happens again."""

    def __init__(self) -> None:
        super().__init__()
        self._dismissed: set[str] = set()
        self.dismiss = button("Dismiss", lambda: self._dismissed.update(self._lines))
        self.row.addWidget(self.dismiss)

    def current(self, lines: Iterable[str]) -> tuple[str, ...]:
        """Those of the warnings that were not dismissed."""
        standing = list(filter(None, lines))
        self._dismissed.intersection_update(standing)
        return tuple(line for line in standing if line not in self._dismissed)
