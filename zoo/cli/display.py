"""What the commands print. Names from the user's files are shown as they are, never read as markup."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table


def say(text: str = "", style: str | None = None) -> None:
    _console().print(text, style=style, soft_wrap=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> None:
    """A table whose first columns are text and whose others are numbers."""
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, heading in enumerate(headings):
        drawn.add_column(heading, justify="left" if column < text_columns else "right", overflow="fold")
    for row in rows:
        drawn.add_row(*map(str, row))
    _console().print(drawn)


def notes(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        say(f"Note: {sentence}", style="yellow")


def wrote(folder: Path, names: Sequence[str]) -> None:
    place = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    say(f"Wrote {place / names[0]}" if len(names) == 1 else f"Wrote {', '.join(names)} in {place}")


def percent(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.2f}"


def amount(value: float | None) -> str:
    """A load or an error in the data's unit, which may be kW or GW."""
    if value is None:
        return "n/a"
    return f"{value:,.1f}" if abs(value) >= 10 else f"{value:.3g}"


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)
