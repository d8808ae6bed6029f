"""What the commands print. Names from the user's files are shown as they are, never read as markup."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from zoo.evaluation.folder import EARLIER_MODEL, MODEL

if TYPE_CHECKING:
    from zoo.evaluation.summary import Summary
    from zoo.forecasting.result import Result

_MOST_SERIES = 15
_MOST_ROWS = 50  # of a forecast that is shown whole
_ROWS_OF_A_LONG_FORECAST = 24
_MOST_TOTALS = 12
_MOST_ALERTS = 5


def say(text: str = "", style: str | None = None) -> None:
    _console().print(_printable(text), style=style, soft_wrap=True)


def table(lines: Sequence[Sequence[Any]], text_columns: int = 1) -> None:
    """A row of headings and the rows under it. The first columns are text, and the others numbers."""
    headings, *rows = lines
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, heading in enumerate(headings):
        # Where room is short, a name or a heading is broken before a number is.
        longest_word = max(
            (len(word) for row in rows for word in str(row[column] if column < len(row) else "").split()), default=0
        )
        justify: Any = "left" if column < text_columns else "right"
        drawn.add_column(_printable(heading), justify=justify, overflow="fold", min_width=min(longest_word, 10))
    for row in rows:
        drawn.add_row(*(_printable(str(cell)) for cell in row))
    _console().print(drawn, crop=False)  # cropping would turn 62% into 6


def summary(run: "Summary") -> None:
    """A backtest's errors or a forecast, a fleet's series, and the notes."""
    from zoo.evaluation import fleet_wording, wording

    metrics = run.metrics
    if run.result.is_backtest:
        say(wording.backtest_title(metrics), style="bold")
        table(wording.score_table(metrics))
        for sentence in filter(None, [wording.verdict(metrics), wording.interval_sentence(metrics)]):
            say(sentence)
    else:
        say(fleet_wording.forecast_title(metrics), style="bold")

    if run.result.is_fleet:
        shown = run.series.drop(columns=["peak_q10", "peak_q90"], errors="ignore")  # for lack of room
        table(shortened(fleet_wording.series_rows(shown, metrics), _MOST_SERIES), text_columns=2)
        say(fleet_wording.counts(run.series))
    elif not run.result.is_backtest:
        _forecast(run.result)
    for sentence in fleet_wording.alert_sentences(run, _MOST_ALERTS):
        say(sentence, style="red")
    notes(metrics["notes"])


def notes(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        say(f"Note: {sentence}", style="yellow")


def set_aside() -> None:
    say(f"This run made no checkpoint, so an earlier run's {MODEL} was moved to {EARLIER_MODEL}.")


def wrote(folder: Path, names: Sequence[str]) -> None:
    place = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    say(f"Wrote {place / names[0]}" if len(names) == 1 else f"Wrote {', '.join(names)} in {place}")


def _forecast(result: "Result") -> None:
    import pandas as pd

    from zoo.evaluation import wording

    forecast = result.frame()
    unit = result.first.unit
    lines = wording.forecast_table(forecast, result.task, unit)
    table(shortened(lines, _ROWS_OF_A_LONG_FORECAST) if len(forecast) > _MOST_ROWS else lines)
    if totals := result.totals:
        table(wording.totals_table(pd.DataFrame(totals), unit, _MOST_TOTALS), text_columns=3)
    else:
        say(wording.peak_sentence(forecast, result.task, unit))


def shortened(lines: list[list[str]], most: int) -> list[list[str]]:
    headings, *rows = lines
    if len(rows) <= most:
        return lines
    return [headings, *rows[:most], [f"and {len(rows) - most:,} more"]]


def _printable(text: str) -> str:
    """Without the control characters by which a name could drive the terminal, or letters that the output lacks."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)
    # Escaping them here keeps a table's columns straight, and also serves a sweep's worker processes.
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)
