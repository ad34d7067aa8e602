"""The HTML report, the workbook and the figures for a paper, all from loaded results alone."""

from omfamily.report.figures import save_figures
from omfamily.report.page import render_report
from omfamily.report.workbook import save_workbook

__all__ = ["render_report", "save_figures", "save_workbook"]
