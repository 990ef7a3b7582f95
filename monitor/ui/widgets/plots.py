"""The pyqtgraph plot that every chart starts from."""

import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QFrame, QGraphicsItem

from monitor.ui import theme


def quiet_plot() -> pg.PlotWidget:
    """A themed plot with no menu, no mouse handling and no automatic range."""
    plot = pg.PlotWidget(background=theme.PANEL, enableMenu=False)
    plot.setFrameShape(QFrame.Shape.NoFrame)
    # Otherwise the card behind the plot would be painted for each frame too.
    plot.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
    plot.setMouseEnabled(False, False)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.hideButtons()
    plot.disableAutoRange()
    plot.setMinimumSize(200, 90)
    plot.getPlotItem().layout.setContentsMargins(0, 8, 4, 0)
    for side in ("left", "bottom"):
        axis = plot.getAxis(side)
        # Qt's cache has one pixel for each logical one, which blurs text on a denser screen.
        if all(screen.devicePixelRatio() == 1 for screen in QApplication.screens()):
            axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.font(12), tickLength=4, hideOverlappingLabels=False)
    plot.getAxis("left").setWidth(52)
    plot.getAxis("bottom").setHeight(22)
    return plot
