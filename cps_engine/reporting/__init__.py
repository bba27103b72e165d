"""A run and a View → figures, sentences, tables and reports."""

from cps_engine.reporting.exports import write_report
from cps_engine.reporting.view import View

__all__ = ["View", "write_report"]
