"""New and renamed feeders borrow a history."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.forecasting.made_up import feeder
from tests.models.quick import shipped
from zoo.pretrained.records import GLOBAL_V2

END = pd.Timestamp("2024-06-12")


def load(size, seed, days_more=0):
    return feeder(size, 71, seed, "1h", END + pd.Timedelta(days=1), None)[: 24 * (70 + days_more)]


def forecast(loads, like=None):
    metadata = pd.DataFrame(
        {"series": list(loads), "parent": "total", "like": [(like or {}).get(one) for one in loads]}
    )
    return shipped(GLOBAL_V2).forecast(zoo.Fleet(loads, metadata=metadata))


@pytest.mark.parametrize(("like", "quality"), [({"new": "old"}, "degraded"), (None, "fallback")])
def test_a_day_of_load_gives_a_forecast_at_its_own_size(like, quality):
    result = forecast({"old": load(100, 0), "other": load(900, 2), "new": load(30, 1)[-24:]}, like)
    assert result.attrs["series"]["new"]["quality"] == quality
    assert "stands in for its own" in " ".join(result.attrs["series"]["new"]["notes"])
    assert (result.loc["new", "forecast"] / load(30, 1, days_more=1)[-24:] - 1).abs().mean() < 0.06
    parts = sum(result.loc[name, "forecast"] for name in ("old", "other", "new"))
    np.testing.assert_allclose(result.loc["total", "forecast"], parts, rtol=0.005)


def test_a_renamed_feeder_is_forecast_as_if_it_had_kept_its_name():
    renamed = forecast({"old": load(100, 0)[:-72], "new": load(100, 0)[-72:], "other": load(200, 2)}, {"new": "old"})
    whole = forecast({"new": load(100, 0), "other": load(200, 2)})
    pd.testing.assert_frame_equal(renamed, whole)
    assert "it was called old" in " ".join(renamed.attrs["notes"])


def test_a_backtest_scores_no_borrowed_load():
    metadata = pd.DataFrame({"series": ["old", "new"], "like": [None, "old"]})
    data = zoo.Fleet({"old": load(100, 0), "new": load(30, 1)["2024-06-08":]}, metadata=metadata)
    rows = zoo.backtest(shipped(GLOBAL_V2), data, start="2024-06-05").forecasts
    assert rows.query("series == 'new'")["timestamp"].min() == pd.Timestamp("2024-06-09")


def test_like_must_name_another_series():
    with pytest.raises(zoo.ZooError, match="'new' is like 'odl', which isn't another"):
        forecast({"old": load(100, 0), "new": load(30, 1)}, {"new": "odl"})
