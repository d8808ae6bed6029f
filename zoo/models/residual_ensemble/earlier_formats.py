"""Reading `learned` from checkpoint formats 1 and 2, in which its keys said which method it was."""

from collections.abc import Mapping, Sequence
from typing import Any


def migrated(old: Mapping[str, Any], peaks: bool, extra: Sequence[str]) -> dict[str, Any]:
    """`peaks` says whether the task is daily peaks, and `extra` is the model's setting of that name."""
    learned = {
        "partner": old.get("partner"),
        "profile": old["habits"],
        "adapts": old["adapts"],
        "extras": list(old.get("extras", extra)),
        "columns": old["columns"],
        "sources": old["sources"],
        "baseline_share": old["opinion_share"],
    }
    if "network" in old:
        series = old["series"] if old["network"]["series"] else []
        return learned | {"method": "shared", "shape": old["network"], "series": series, "layout": old.get("profiles")}

    learned |= {"season": old["season"], "stations": old["stations"]}
    if not peaks:
        return learned | {"method": "local"}
    return learned | {
        "method": "peaks",
        "trend": old["trend"],
        "has_weather": old.get("has_weather", True),
        "long_range": old.get("long_range", False),
    }
