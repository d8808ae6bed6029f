"""MSCONS load profiles, in EDIFACT. LOC names a meter, PIA a channel, and each QTY is followed by its start and end."""

import re
from collections.abc import Iterator

import pandas as pd

from zoo.data.reading import limits
from zoo.data.reading.formats.plain import plain_grid, utc_times
from zoo.data.reading.grid import Grid
from zoo.errors import ZooError

_USUAL_MARKS = ":+.? '"  # between components, between elements, for decimals, to escape, none, and to end a segment
_MEASURED = "220", "67", "79", "46"  # a true value, a substitute, a sum, and a delivered quantity
_START = "163"
# Active energy in each interval, by its OBIS code. A 1 in the third place is the import, and a 2 the export.
_PROFILE = re.compile(r"1-\d+:([12])\.29\.\d+")
_DIRECTIONS = {"1": "import", "2": "export"}

Segment = list[list[str]]


def as_grid(name: str, text: str) -> Grid | None:
    text = text.lstrip()
    if not re.match(r"UNA|UNB\+", text) or not re.search(r"UNH.{1,40}MSCONS", text[:2000], re.DOTALL):
        return None
    limits.check(name, "bytes of EDIFACT", len(text), limits.DOCUMENT_BYTES)
    rows = []
    others: dict[str, None] = {}
    meter = channel = ""
    quantity: list[str] | None = None
    for number, ((tag, *_), first, second, *_) in enumerate(_segments(text), 1):
        if tag == "LOC" and first[0] == "172":
            meter, channel, quantity = second[0], "", None
        elif tag == "PIA":
            channel, quantity = ":".join(second[:-1] or second), None
        elif tag == "QTY":
            quantity = first
        elif tag == "DTM" and first[0] == _START and quantity:
            if profile := _PROFILE.fullmatch(channel):
                where = f"{name}, segment {number}"
                label = f"{channel} {_DIRECTIONS[profile[1]]}"
                rows.append((number, _seconds(where, first), meter, label, _energy(where, quantity)))
            else:
                others[channel] = None
            quantity = None
    if not rows:
        raise ZooError(f"{name} is MSCONS with no load profile of active energy, such as 1-1:1.29.0.")

    numbers, seconds, meters, channels, energy = zip(*rows, strict=True)
    columns = {"time": utc_times(seconds), "meter": meters, "channel": channels, "load": pd.Series(energy, dtype=float)}
    grid = plain_grid(name, "MSCONS", columns, numbers, stamps="start", unit="kWh", flows="channel", cumulative=False)
    grid.key = "meter"
    grid.zone = "Europe/Berlin"
    grid.zone_note = "MSCONS was taken to be on German time. Set data.timezone for another."
    if others:
        grid.notes.append(f"In {name}, these channels were passed over: {', '.join(others)[:200]}.")
    return grid


def _segments(text: str) -> Iterator[Segment]:
    """Each as its elements, and each of those as its components. A segment has at least three elements."""
    marks, body = (text[3:9], text[9:]) if text.startswith("UNA") else (_USUAL_MARKS, text)
    component, element, _, escape, _, end = tuple(marks)
    segment: Segment = [[""]]
    letters = iter(body.replace("\r", "").replace("\n", ""))
    for letter in letters:
        if letter == end:
            yield [*segment, [""], [""]]
            segment = [[""]]
        elif letter == element:
            segment.append([""])
        elif letter == component:
            segment[-1].append("")
        else:
            segment[-1][-1] += next(letters, "") if letter == escape else letter


def _seconds(where: str, time: list[str]) -> int:
    found = re.fullmatch(r"(\d{12})([+-]\d\d)", "".join(time[1:2]))
    moment = pd.to_datetime(found[1] if found else "", format="%Y%m%d%H%M", errors="coerce")
    if not found or pd.isna(moment):
        raise ZooError(f"{where} should have a time with its offset, like 202401150000?+01.")
    return int(moment.timestamp()) - 3600 * int(found[2])


def _energy(where: str, quantity: list[str]) -> float:
    """Forecasts, proposals and values that are marked as unusable are gaps."""
    kind, value, unit, *_ = *quantity, "", ""
    if not re.fullmatch(r"-?\d+([.,]\d+)?", value) or unit not in ("", "KWH"):
        raise ZooError(f"{where} follows a quantity that isn't a number of kWh.")
    return float(value.replace(",", ".")) if kind in _MEASURED else float("nan")
