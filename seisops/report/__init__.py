"""One self-contained web page that shows what a run did."""

from seisops.report._write import write_report

__all__ = ["write_report"]
