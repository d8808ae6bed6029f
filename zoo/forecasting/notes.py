"""`Note`: one sentence for the reader of a result, and the order in which many are shown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, get_args

Kind = Literal[
    "failure", "quality", "load", "weather", "calendar", "inputs", "event", "hierarchy", "model", "data", "scores"
]
Severity = Literal["error", "warning", "info"]

_MOST_NOTES = 12  # on single series of a fleet
_MOST_NAMES = 3


@dataclass(frozen=True)
class Note:
    """`day` is the last day that it speaks of, if it speaks of any.

    An "error" has cost a series its forecast, and a "warning" is a reason to doubt one.
    """

    text: str
    kind: Kind
    severity: Severity = "info"
    day: date | None = None

    def plain(self) -> dict[str, Any]:
        day = self.day.isoformat() if self.day else None
        return {"text": self.text, "kind": self.kind, "severity": self.severity, "date": day}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Note":
        return cls(plain["text"], plain["kind"], plain["severity"], plain["date"] and date.fromisoformat(plain["date"]))


def notes_of(kind: Kind, sentences: Iterable[str], day: date | None = None) -> list[Note]:
    return [Note(sentence, kind, day=day) for sentence in sentences]


def texts(notes: Iterable[Note]) -> list[str]:
    return [note.text for note in notes]


def in_order(notes: Iterable[Note]) -> list[Note]:
    """Each sentence once, the gravest first. Among equals, those on past load come last, the latest first."""
    distinct: dict[str, Note] = {}
    for note in notes:
        distinct.setdefault(note.text, note)
    return sorted(distinct.values(), key=_rank)


def fleet_notes(
    of_all: Sequence[Note], by_series: Mapping[str, Sequence[Note]], failures: Mapping[str, str]
) -> list[Note]:
    """What holds for every series is said once. The rest is said with the series' names, as far as there is room."""
    left_out = {name: [Note(f"It was left out. {reason}", "failure", "error")] for name, reason in failures.items()}
    notes: dict[str, Note] = {}
    holders: dict[str, list[str]] = {}
    for name, own in (*left_out.items(), *by_series.items()):
        for note in own:
            notes.setdefault(note.text, note)
            holders.setdefault(note.text, []).append(name)

    everyone = list(by_series)
    for note in of_all:
        holders.pop(note.text, None)
    common = [notes[text] for text, names in holders.items() if names == everyone]
    particular = in_order(
        replace(notes[text], text=f"{_listed(names)}: {text}") for text, names in holders.items() if names != everyone
    )
    shown = in_order([*of_all, *common, *particular[:_MOST_NOTES]])
    if len(particular) > _MOST_NOTES:
        rest = len(particular) - _MOST_NOTES
        shown.append(
            Note(f"{rest:,} more notes on single series are in series.csv, or in Python under `series`.", "data")
        )
    return shown


def _rank(note: Note) -> tuple[int, bool, bool, int]:
    is_of_past_load = note.kind == "load" and note.day is not None
    recency = -note.day.toordinal() if note.day and is_of_past_load else 0
    return get_args(Severity).index(note.severity), note.kind != "quality", is_of_past_load, recency


def _listed(names: list[str]) -> str:
    first = ", ".join(names[:_MOST_NAMES])
    return f"{first} and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else first
