"""Enedis's load curves. Two rows of facts give the unit, and each time marks the end of its interval."""

from zoo.data.reading import names
from zoo.data.reading.grid import Grid
from zoo.data.units import parse_unit


def as_grid(grid: Grid, top: list[list[str]]) -> Grid | None:
    rows = [row for row in top if any(row)]
    facts = dict(zip(map(names.plain, rows[0]), rows[1], strict=True)) if len(rows) > 2 else {}
    if "identifiant prm" not in facts or "type de donnees" not in facts:
        return None
    grid.settings["unit"] = parse_unit(facts.get("unite", ""))
    if names.plain(facts["type de donnees"]) == "courbe de charge":
        grid.settings["stamps"] = "end"
        grid.facts["format"] += ", Enedis's load curve"
    return grid
