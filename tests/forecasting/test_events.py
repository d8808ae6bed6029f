"""Events move a forecast and its parents, leave the history, and act only from when they were known."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.forecasting.made_up import feeder, in_unit
from tests.models.quick import shipped
from zoo.pretrained.records import GLOBAL_V2

END = pd.Timestamp("2024-06-12")
LEVELS = [0.1, 0.9]
LOADS = ["forecast", "q10", "q90"]


def load(size=100, seed=0, step="1h"):
    return feeder(size, 70, seed, step, END, None)


def events(*rows):
    return pd.DataFrame(list(rows))


def forecast(data, **options):
    return shipped(GLOBAL_V2).forecast(data, quantiles=LEVELS, **options)


def fleet(table=None, loads=None, **options):
    loads = loads or {"a": load(), "b": load(150, 1)}
    return zoo.Fleet(loads, parents={"a": "total", "b": "total"}, events=table, **options)


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [("add", -500, lambda x: x - 500), ("scale", 0.5, lambda x: x / 2), ("set", 7, lambda x: 0 * x + 7)],
)
def test_an_event_moves_the_forecast_and_its_quantiles_in_its_own_hours(kind, value, expected):
    plain = forecast(load())
    table = events(
        {"start": "2024-06-12 08:00", "end": "2024-06-12 12:00", "kind": kind, "value": value, "reason": "x"}
    )
    moved = forecast(zoo.LoadData(load().to_frame("load"), events=table))
    np.testing.assert_allclose(moved[LOADS][8:12], expected(plain[LOADS][8:12]))
    np.testing.assert_allclose(moved[LOADS].drop(moved.index[8:12]), plain[LOADS].drop(moved.index[8:12]))
    np.testing.assert_allclose(moved["before_events"], plain["forecast"])
    assert any(note.startswith("Event 1 (x)") for note in moved.attrs["notes"])


def test_part_of_an_hour_counts_by_its_share_and_in_the_unit_of_a_reading():
    data = in_unit(load(step="15min"), "kWh")
    table = events({"start": "2024-06-12 08:00", "end": "2024-06-12 08:45", "kind": "add", "value": 10})
    moved = forecast(data.rebuilt(events=table))
    assert (moved["forecast"] - moved["before_events"]).round(6).tolist() == [0] * 8 + [30] + [0] * 15


@pytest.mark.parametrize("is_metered", [False, True])
def test_a_transfer_leaves_the_parent_unchanged_and_moves_the_chance_of_an_overload(is_metered):
    loads = {"a": load(), "b": load(150, 1)}
    loads |= {"total": 1.05 * (loads["a"] + loads["b"])} if is_metered else {}
    table = events({"series": "a", "to": "b", "start": END, "kind": "transfer", "value": 60})
    plain, moved = (forecast(fleet(own, loads, limits={"b": 215})) for own in (None, table))
    np.testing.assert_allclose(moved.loc["total", LOADS], plain.loc["total", LOADS])
    np.testing.assert_allclose(moved.loc["a", LOADS], plain.loc["a", LOADS] - 60)
    np.testing.assert_allclose(moved.loc["b", LOADS], plain.loc["b", LOADS] + 60)
    assert plain.attrs["series"]["b"]["chance_over_limit"] < 0.1 < 0.9 < moved.attrs["series"]["b"]["chance_over_limit"]


@pytest.mark.parametrize("is_metered", [False, True])
def test_a_lasting_event_is_counted_once_in_its_series_and_in_the_parent(is_metered):
    def loads(added):
        a = load() + added * (load().index >= "2024-06-02")
        return {"a": a, "b": load(150, 1)} | ({"total": a + load(150, 1) + 9} if is_metered else {})

    table = events({"series": "a", "start": "2024-06-02", "kind": "add", "value": 80})
    plain, moved = forecast(fleet(None, loads(0))), forecast(fleet(table, loads(80)))
    for name, added in (("a", 80), ("b", 0), ("total", 80)):
        np.testing.assert_allclose(moved.loc[name, LOADS], plain.loc[name, LOADS] + added, rtol=1e-4)
    assert moved.attrs["quality"] == "good"


@pytest.mark.parametrize(("kind", "value"), [("scale", 0.3), ("set", 0), ("ignore", None)])
def test_a_declared_curtailment_is_not_learned_or_called_a_fault(kind, value):
    curtailed = load()
    curtailed["2024-06-11 09:00":"2024-06-11 16:00"] *= value or 0
    table = events({"start": "2024-06-11 09:00", "end": "2024-06-11 17:00", "kind": kind, "value": value})
    plain = forecast(load())["forecast"]
    declared = forecast(zoo.LoadData(curtailed.to_frame("load"), events=table))
    assert (declared["forecast"] / plain - 1).abs().mean() < 0.01
    assert "before_events" not in declared
    assert not [note for note in declared.attrs["note_details"] if note["kind"] == "load"]


def test_an_outage_up_to_the_origin_does_not_move_the_origin():
    table = events({"start": "2024-06-10", "end": "2024-06-12 06:00", "kind": "set", "value": 0})
    result = forecast(zoo.LoadData(load().mask(load().index >= "2024-06-10", 0).to_frame("load"), events=table))
    assert result.index[0] == END
    assert (result[LOADS][:6] == 0).all(axis=None)
    np.testing.assert_allclose(result["forecast"][6:], forecast(load())["forecast"][6:], rtol=0.06)


def test_a_closed_feeder_is_forecast_with_good_quality_and_too_large_a_transfer_is_doubted():
    closed = load().mask(load().index >= "2024-05-01", 0).to_frame("load")
    result = forecast(zoo.LoadData(closed, events=events({"start": "2024-05-01", "kind": "set", "value": 0})))
    assert (result.attrs["quality"], result["q90"].max()) == ("good", 0)
    result = forecast(fleet(events({"series": "a", "to": "b", "start": END, "kind": "transfer", "value": 3000})))
    assert [result.attrs["series"][name]["quality"] for name in "ab"] == ["degraded", "good"]


def test_a_backtest_applies_an_event_only_from_when_it_was_known_and_scores_the_metered_load():
    metered = load() + 50 * (load().index >= "2024-06-05")
    table = events({"start": "2024-06-05", "kind": "add", "value": 50, "known": "2024-06-07 10:00"})
    plain, informed = (
        zoo.backtest(shipped(GLOBAL_V2), zoo.LoadData(metered.to_frame("load"), events=own), start="2024-06-03")
        for own in (None, table)
    )
    rows = informed.forecasts.set_index("timestamp")
    np.testing.assert_allclose(rows["forecast"][:"2024-06-07"], plain.forecasts["forecast"][: 5 * 24], rtol=1e-5)
    np.testing.assert_allclose((rows["forecast"] - rows["before_events"])["2024-06-08":], 50)
    np.testing.assert_allclose(rows["actual"], metered["2024-06-03":])
    assert informed.metrics["baseline"]["mae"] == plain.metrics["baseline"]["mae"]
    assert informed.metrics["mae"] < plain.metrics["mae"]
    assert informed.metrics["period_hash"] == plain.metrics["period_hash"]
    assert "data.events" in zoo.compare([plain, informed]).to_text("csv")


def test_paths_and_the_explanation_follow_an_event():
    data = fleet(events({"series": "a", "start": END, "kind": "scale", "value": 0.5}))
    paths = shipped(GLOBAL_V2).sample_paths(data)
    np.testing.assert_allclose(paths.loc["a"], shipped(GLOBAL_V2).sample_paths(fleet()).loc["a"] / 2, rtol=1e-4)
    np.testing.assert_allclose(paths.loc["total"], paths.loc["a"] + paths.loc["b"], rtol=1e-4)
    parts = shipped(GLOBAL_V2).explain(data)
    np.testing.assert_allclose(
        parts[["usual_day", "weather", "calendar", "recent_level"]].sum(axis=1), parts["forecast"]
    )
    np.testing.assert_allclose(parts.loc["a", "events"], -parts.loc["a", "forecast"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"series": "c"}, "Unknown series 'c'"),
        ({"kind": "plus"}, "Unknown kind 'plus'"),
        ({"end": "2024-06-01"}, "isn't after its start"),
        ({"start": "03/06/2024"}, "Write times like"),
        ({"value": None}, "where a number should be"),
        ({"kind": "transfer"}, "needs two series"),
        ({"kind": "scale", "value": -1}, "can't be negative"),
    ],
)
def test_a_wrong_event_is_refused_with_its_row(change, message):
    sound = {"series": "a", "start": "2024-06-02", "kind": "add", "value": 1}
    with pytest.raises(zoo.ZooError, match=f"In row 2 of the events: .*{message}"):
        fleet(events(sound, sound | change))
