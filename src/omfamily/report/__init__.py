"""The HTML report and the figures for a paper, both made from loaded results alone."""

from omfamily.report.figures import FIGURE_FORMATS, save_figures
from omfamily.report.page import render_report

__all__ = ["FIGURE_FORMATS", "render_report", "save_figures"]
