"""The HTML report and the figures for a paper, both made from loaded results alone."""

from omfamily.report.figures import save_figures
from omfamily.report.page import render_report

__all__ = ["render_report", "save_figures"]
