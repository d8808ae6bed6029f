"""`report.html`: one self-contained page for a backtest, a forecast or a sweep. Its plots are in `plots`."""
