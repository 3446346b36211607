"""One self-contained HTML page that describes a run, finished or not."""

from silf2.report.page import write_report

__all__ = ["write_report"]
