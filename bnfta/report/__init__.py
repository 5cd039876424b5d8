"""Pictures, plots and the HTML report. Presentation only: every number comes from an `Analysis`."""

from bnfta.report.page.document import report
from bnfta.report.pictures.drawing import draw
from bnfta.report.plots import plot

__all__ = ["draw", "plot", "report"]
