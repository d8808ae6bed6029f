"""The files of `conf/`, read without Hydra, so that Python and the terminal share one set of defaults."""

from pathlib import Path
from typing import Any

import yaml

from zoo.errors import unknown

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the folder inside the package, and a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def names(group: str) -> list[str]:
    """The choices in a config group, such as every model."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def summary(group: str, name: str) -> str:
    """What a choice is: the first comment in its file."""
    comments = (line.removeprefix("#").strip() for line in _text(group, name).splitlines() if line.startswith("#"))
    return next((comment for comment in comments if not comment.startswith("@package")), "")


def values(group: str, name: str) -> dict[str, Any]:
    """The settings that a choice's own file holds."""
    return {key: value for key, value in yaml.safe_load(_text(group, name)).items() if key != "defaults"}


def brings(group: str, name: str) -> dict[str, str]:
    """What a choice selects in other groups, such as a model's task, filter and optimizer."""
    entries = [entry for entry in yaml.safe_load(_text(group, name)).get("defaults", []) if isinstance(entry, dict)]
    return {
        key.removeprefix("override /").partition("@")[0]: choice for entry in entries for key, choice in entry.items()
    }


def top_level(key: str) -> Any:
    """A setting of `conf/config.yaml` that belongs to no group."""
    return yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))[key]


def _text(group: str, name: str) -> str:
    if name not in names(group):
        raise unknown(group, name, names(group))
    return (CONF / group / f"{name}.yaml").read_text(encoding="utf-8")
