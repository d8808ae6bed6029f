"""Files in the layouts of utilities' portals, loggers and weather services."""

import json

import pandas as pd
import pytest

import zoo


def moment(expected, end):
    return pd.Timestamp(expected.get(f"{end}_utc") or expected[f"{end}_wall"])


def check(folder):
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    data = zoo.read(
        [folder / expected[key] for key in ("load_file", "file") if key in expected], **expected["settings"]
    )
    for time, degrees in expected.get("temperatures", {}).items():
        assert data.frame["temperature"][pd.Timestamp(time)] == pytest.approx(degrees)
    if "mean_temperature" in expected:
        assert data.frame["temperature"].mean() == pytest.approx(expected["mean_temperature"], abs=0.1)
    if expected["describes"] == "load":
        load = data.frame["load"].dropna()
        assert (len(load), load.sum()) == (expected["count"], pytest.approx(expected["sum"], abs=0.001))
        assert list(load.index[[0, -1]]) == [moment(expected, "first"), moment(expected, "last")]
        assert data.step == pd.Timedelta(expected["step"])


@pytest.mark.slow
def test_each_reads_as_expected(shared):
    folders, wrong = sorted((shared / "meters").iterdir()), {}
    assert folders
    for folder in folders:
        try:
            check(folder)
        except (AssertionError, KeyError, zoo.ZooError) as error:
            wrong[folder.name] = repr(error)
    assert not wrong, "\n".join(f"{name}: {error}" for name, error in wrong.items())
