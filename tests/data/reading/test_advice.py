"""Whoever follows a refusal's advice, as it is typed in a terminal, ends with the right reading."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

import zoo
from tests.data.reading import known_formats as known
from tests.data.reading.files import lines, series, warmth
from zoo.cli.launch import compose
from zoo.cli.quoting import for_hydra

LOAD = series("2023-07-10", 9, zone="Europe/Berlin")
AUTUMN = series("2023-10-27", zone="Europe/Berlin")
DEGREES = warmth(LOAD.index)
SHORT = series("2023-02-01", 1)


def long(**keys):
    """Three series under those columns, of which the second is `LOAD`."""
    frames = [
        pd.DataFrame({"MW": size * LOAD} | {key: cells[place] for key, cells in keys.items()})
        for place, size in enumerate([0.3, 1, 0.6])
    ]
    return pd.concat(frames).sort_index(kind="stable").to_csv().splitlines()


def read_as_typed(paths, typed):
    """Only Hydra's parser is used, since composing a whole config takes many times as long as reading."""
    overrides = OverridesParser.create().parse_overrides(list(map(for_hydra, typed)))
    return zoo.read(paths, **{one.key_or_group.removeprefix("data."): one.value() for one in overrides})


def follow(paths, knows, read=read_as_typed):
    """`knows` is what the user can tell of their data, and fills in a choice or an example."""
    typed = []
    for _ in range(4):
        try:
            return read(paths, typed)
        except zoo.ZooError as error:
            offered = re.findall(r"'data\.\w+=[^']+'|data\.\w+=[\w/+-]+", str(error))
            if not offered:
                raise
            setting = shlex.split(offered[0])[0]
            key = setting.partition("=")[0]
            typed = [one for one in typed if not one.startswith(f"{key}=")]
            typed.append(f"{key}={knows[key[5:]]}" if key[5:] in knows else setting)
    pytest.fail(f"The advice doesn't end: {typed}")


CASES = {
    "clock change": ([lines(AUTUMN)], {}, AUTUMN),
    "day or month": ([lines(SHORT, "%d/%m/%Y %R")], {"date_order": "dmy"}, SHORT),
    "thousands": (
        [lines(LOAD.round() + 1000, number="{:,.0f}".format, separator=";")],
        {"decimal": "point"},
        LOAD.round().tz_localize(None) + 1000,
    ),
    "rival columns": ([pd.DataFrame({"N": LOAD / 2, "S": LOAD}).to_csv().splitlines()], {"load": "S"}, LOAD),
    "the total is not first": ([long(kind=["Pumping", "Total load", "Residual load"])], {}, LOAD),
    "ids with names": ([long(id=[410, 411, 412], name=["Wind", "Consumption", "Solar"])], {}, LOAD),
    "a key with brackets": ([long(**{"Area (code)": ["x: 1", "All, actual", "y"]})], {}, LOAD),
    "a measurement differs too": ([long(price=[1.5, 2.5, 3.5], zone=["a", "system", "b"])], {}, LOAD),
    "three phases": (
        [pd.DataFrame({"kW L1": LOAD / 2, "kW L2": LOAD / 4, "kW L3": LOAD / 4}).to_csv().splitlines()],
        {},
        LOAD,
    ),
    "export comes first": ([long(kind=["injection", "net", "export"])], {}, LOAD),
    "samples with no unit": (
        [lines(SHORT[:2].asfreq("30s", "ffill")[:-1], "%F %T")],
        {},
        SHORT[:2].asfreq("min", "ffill")[:-1],
    ),
    "a short register": ([lines(SHORT[:13].cumsum().round(2), header=["time", "kWh"])], {}, SHORT.shift(-1)[:12]),
    "an incumbent's file": ([known.entsoe(LOAD), known.entsoe(LOAD + 1, process="A01")], {}, LOAD),
    "weather with a zone": ([lines(LOAD), known.dwd(DEGREES)], {}, LOAD),
    "weather with none": (
        [lines(LOAD, "%F %R%z"), lines(DEGREES.tz_convert("UTC"), header=["time", "temp"])],
        {},
        LOAD,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_leads_to_the_right_reading(write, case):
    files, knows, truth = CASES[case]
    paths = [write(rows, f"file {number}.csv") for number, rows in enumerate(files)]
    with pytest.raises(zoo.ZooError):
        zoo.read(paths)
    frame = follow(paths, knows).frame
    assert list(frame["load"].dropna().index) == list(truth.index)
    np.testing.assert_allclose(frame["load"].dropna(), truth)
    if "temperature" in frame:
        np.testing.assert_allclose(frame["temperature"][LOAD.index], DEGREES)


def test_advice_with_brackets_passes_through_a_whole_command(write):
    path = write(CASES["a key with brackets"][0][0])
    data = follow([path], {}, lambda paths, typed: compose([*map(str, paths), *typed]).data())
    np.testing.assert_allclose(data.frame["load"], LOAD)


def test_names_stand_beside_ids_and_a_measurement_is_no_key(read):
    with pytest.raises(zoo.ZooError, match=r"'id': 411 \(Consumption\), "):
        read(long(id=[410, 411, 412], name=["Wind", "Consumption", "Solar"]))
    with pytest.raises(zoo.ZooError, match="given twice") as refusal:
        read(long(price=[1.5, 2.5, 3.5]))
    assert "price" not in str(refusal.value)


def test_a_weather_file_alone_has_no_load(read):
    weather = pd.DataFrame({"temp": DEGREES, "prcp": DEGREES % 1, "pres": 1000 + DEGREES, "wdir": 20 * DEGREES})
    with pytest.raises(zoo.ZooError, match="and no load"):
        read(weather.to_csv().splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["meters", "exports"])
def test_the_advice_on_real_layouts(shared, kind):
    for path in sorted((shared / kind).glob("*/expected.json")):
        expected = json.loads(path.read_text(encoding="utf-8"))
        knows = {"timezone": expected["timezone"], "load": expected.get("load_column")} | expected.get("settings", {})
        knows |= {"where": "{{{column}:'{value}'}}".format(**expected["series"])} if expected.get("series") else {}
        knows["load"] = f"'{knows['load']}'"
        data = follow([path.with_name(expected[key]) for key in ("load_file", "file") if key in expected], knows)
        if expected.get("describes", "load") == "load":
            assert data.frame["load"].sum() == pytest.approx(expected["sum"], abs=0.01), path.parent.name
        for time, degrees in expected.get("temperatures", {}).items():
            assert data.frame["temperature"][pd.Timestamp(time)] == degrees
