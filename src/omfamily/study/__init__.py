"""Studies as files: TOML, with products in tables or in a sheet, and a model of one's own."""

from omfamily.study.loading import load_study
from omfamily.study.platforms import load_platform
from omfamily.study.scaffold import write_starter
from omfamily.study.summaries import summary

__all__ = ["load_platform", "load_study", "summary", "write_starter"]
