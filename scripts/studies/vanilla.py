"""Hong's regression on the day-ahead cases."""

from studies.ledger import Ledger, write_table, year
from studies.residual_ensemble import CASES


def measure(ledger: Ledger) -> None:
    for case, (name, first, last) in CASES.items():
        ledger.backtest(case, f"data={name} model=vanilla {year(first, last)}")


def publish(ledger: Ledger) -> None:
    write_table("docs/models/vanilla.md", "errors", ["Data", *CASES], [["MAPE", *map(ledger.figure, CASES)]])
