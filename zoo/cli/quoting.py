"""Quoting an override's value, so that Hydra reads paths and column names as they were typed."""

import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

_QUOTED = r"""'[^']*'|"[^"]*\""""
_ESCAPE = r"\\(?:[\\()\[\]{}:=, \t]|\$\{)"  # what a backslash can mean to Hydra
_DRIVE = r"(?<!\w)[A-Za-z]:\\(?!\\)"
_CONTAINER = re.compile(r"(\[)([^\[\]]*)(\])|(\{)([^{}]*)(\})|(choice\()(.*)(\))")
_ITEM = re.compile(rf"(?:\s*(?:{_QUOTED})|\$\{{[^}}]*\}}|[^,])+")


def for_hydra(override: str, sweeping: bool = False) -> str:
    """The override as it is if Hydra would read it rightly, and otherwise with its value or each item in quotes."""
    key, _, value = override.partition("=")
    if key.lstrip("+") == "data.query" and not re.fullmatch(_QUOTED, value):  # its commas sweep nothing
        return f"{key}={_quoted(value, windows=False)}"
    windows = _is_windows_path(value)
    if not windows and _parses(override):
        return override

    itemised = None
    container = _CONTAINER.fullmatch(value)
    if container:
        itemised = _container_with_quotes(container, windows)
    elif windows and (sweeping or _parses(override.replace("\\", "/"))):
        itemised = _ITEM.sub(lambda item: _item(item[0], windows), value)
    if itemised and _parses(f"{key}={itemised}"):
        return f"{key}={itemised}"
    return f"{key}={_quoted(value, windows)}"


def _is_windows_path(value: str) -> bool:
    """Whether the value's backslashes separate folders, and aren't Hydra's escapes as in `Load\\ \\(MW\\)`."""
    if "\\ " in value:  # no folder's name starts with a space
        return False
    unquoted = re.sub(_QUOTED, lambda quoted: "" if _parses(f"key={quoted[0]}") else quoted[0], value)
    has_plain_backslash = "\\" in re.sub(_ESCAPE, "", unquoted)
    has_drive = re.search(_DRIVE, unquoted)
    ends_in_folder = value.startswith("[") and re.search(r"(?<!\\)\\\]$", value)
    return bool(has_plain_backslash or has_drive or ends_in_folder)


def _container_with_quotes(container: re.Match[str], windows: bool) -> str:
    """A list, a dict or a `choice(...)` that `_CONTAINER` matched, with quotes around each item that needs them."""
    opening, items, closing = (part for part in container.groups() if part is not None)
    quote = _dict_entry if opening == "{" else _item
    items = _ITEM.sub(lambda item: quote(item[0], windows), items)
    if opening == "choice(":  # it sweeps as plain commas do, but would drop the quotes
        return items
    return opening + items + closing


def _dict_entry(text: str, windows: bool) -> str:
    key, colon, value = text.partition(":")
    return key + colon + _item(value, windows)


def _item(text: str, windows: bool) -> str:
    """One item, in quotes if it needs them. Numbers, null and the like must stay unquoted to keep their types."""
    text = text.strip()
    in_quotes = re.fullmatch(_QUOTED, text)
    is_bare_path = windows and "\\" in text and not in_quotes
    if not is_bare_path and _parses(f"key={text}"):
        return text
    return _quoted(text[1:-1] if in_quotes else text, windows)


def _quoted(text: str, windows: bool) -> str:
    if windows:  # or the backslash would switch off the interpolation in C:\runs\${seed}
        text = re.sub(r"\\+(?=\$\{)", lambda run: run[0] * 2, text)
    # Within quotes, backslashes are plain unless they come before a quote.
    text = re.sub(r"\\+(?='|\Z)", lambda run: run[0] * 2, text)
    text = text.replace("'", "\\'")
    return f"'{text}'"


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return False
    return True
