"""The front, and the database and folder that hold it. Reading needs no OpenMDAO."""

from omfamily.results.loading import Results, load_results

__all__ = ["Results", "load_results"]
