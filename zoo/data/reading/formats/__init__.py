"""Known formats. Each module recognises its files by their contents, and hands a plain table to the general reader."""

import re

from zoo.data.reading.formats import (
    dwd,
    enedis,
    entsoe,
    epw,
    green_button,
    isd,
    json_records,
    knmi,
    lcd,
    monash,
    mscons,
    nem12,
    nsrdb,
    open_meteo,
    sce,
    sideways,
)
from zoo.data.reading.formats.unread import refuse_document, refuse_text
from zoo.data.reading.formats.xml_tree import parse_xml
from zoo.data.reading.grid import Grid

_TOP_ROWS = 100
_TABLES = nem12, open_meteo, dwd, lcd, isd, knmi, epw, nsrdb, sce, enedis, sideways


def document_grid(name: str, text: str) -> Grid | None:
    """The table in XML, JSON, EDIFACT or .tsf. None for other text."""
    start = text[:2000].lstrip()
    if grid := mscons.as_grid(name, text) or monash.as_grid(name, text):
        return grid
    refuse_text(name, start)
    if re.match(r"<(\?xml|!|[\w:.-]+(\s+[\w:]+\s*=|>\s*<))", start):
        root = parse_xml(name, text)
        return green_button.as_grid(name, root) or entsoe.as_grid(name, root) or refuse_document(name, root)
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        document = json_records.parse_json(name, text)
        return open_meteo.from_json(name, document) or json_records.as_grid(name, document)
    return None


def recognised(grid: Grid) -> Grid:
    """The plain table in a grid of a known format, or else the grid itself."""
    if grid.names is not None or not grid.columns:
        return grid
    top = grid.cells(grid.rows[:_TOP_ROWS].argsort())
    return next(filter(None, (module.as_grid(grid, top) for module in _TABLES)), grid)


def is_side_file(member: str) -> bool:
    """Whether a member of an archive only describes the others."""
    return dwd.is_metadata(member)
