"""A run's results, as the terminal shows them."""

from typing import Any

from zoo.cli import display


def show_backtest(metrics: dict[str, Any]) -> None:
    task = metrics["task"]
    months = f" (months {', '.join(map(str, task['months']))})" if task["months"] else ""
    period = f"{task['start']} to {task['end']}{months}"
    display.say(f"{task['name']} on {metrics['data']}, {period}, {metrics['points']:,} points", style="bold")
    rows = [
        [name, *(display.percent(errors[key]) for key in ("mape", "pape"))]
        + [display.amount(errors[key]) for key in ("mae", "rmse", "bias")]
        for name, errors in ((metrics["model"], metrics), ("naive baseline", metrics["baseline"]))
    ]
    display.table(["", "MAPE %", "worst %", "MAE", "RMSE", "bias"], rows)
    display.notes(metrics["notes"])
