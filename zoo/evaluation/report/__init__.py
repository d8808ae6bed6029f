"""`report.html`: one self-contained page for a backtest, a forecast or a sweep."""

from zoo.evaluation.report.ranking import RankedRow, Ranking

__all__ = ["RankedRow", "Ranking"]
