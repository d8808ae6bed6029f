"""What is particular to the three short-term papers' models, and to Hong's regression."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import quick, stored_input
from zoo.data.calendar import Calendar
from zoo.data.timeline import Timeline
from zoo.features.day_classes import CLASSES, day_classes, same_holiday_last_year
from zoo.features.similar_days import History, search


def test_the_search_agrees_with_the_papers_steps_taken_one_by_one(demo):
    history = History.of(Timeline.of(demo, zoo.Task("hours_ahead"), demo.calendar))
    origin, days, weights = 20_011, np.arange(1, 66), [1.0, 0.5, 1e-5]
    found = search(history, np.array([origin]), 3, days, weights, 3).mean[0]
    load, degrees, own = history.load, history.temperature, list(history.load[:origin])
    for now in range(origin - 1, origin + 2):

        def norm(then, now=now):
            apart = own[now] - load[then], own[now] - own[now - 1] - load[then] + load[then - 1]
            return np.dot(weights, np.square([*(apart / history.level[origin]), degrees[now] - degrees[then]]))

        own.append(np.mean([load[then + 1] for then in sorted(now - 24 * days, key=norm)[:3]]))
    np.testing.assert_allclose(found, own[origin:])


def test_the_chosen_days_make_the_uncorrected_forecast_and_the_network_improves_it(demo):
    plain = quick("similar_days", correct=False).fit(stored_input())
    chosen = plain.chosen_days(stored_input())
    np.testing.assert_allclose(chosen["load"].groupby(level=0).mean(), plain.forecast(stored_input())["forecast"])
    back = (pd.Timestamp("2023-12-01") - chosen["day"]).dt.days
    assert (back.between(1, 65) | back.between(300, 430)).all()
    errors = [
        zoo.backtest(quick("similar_days", correct=on), demo, start="2023-12-10").metrics["mape"]
        for on in (False, True)
    ]
    assert errors[1] < 0.8 * errors[0]


def test_the_chosen_days_and_the_peaks_come_from_the_repaired_load_as_the_forecast_does():
    spiked = stored_input()
    spiked.loc["2023-11-30 23:00", "load"] *= 3
    similar = quick("similar_days", correct=False, task={"repair": True}).fit(stored_input())
    chosen = similar.chosen_days(spiked)["load"].groupby(level=0).mean()
    np.testing.assert_allclose(chosen, similar.forecast(spiked)["forecast"])
    genetic = quick("genetic_mlp", task={"repair": True}).fit(stored_input())
    np.testing.assert_allclose(genetic.peaks(spiked), genetic.peaks(stored_input()), rtol=0.02)


def test_day_classes_follow_the_countrys_week_and_a_lunar_holiday_finds_its_last():
    calendar = Calendar("IR").describe(pd.date_range("2015-01-01", "2016-12-31"))
    week = pd.Series(day_classes(calendar), calendar.index)["2016-01-09":"2016-01-15"]  # from a Saturday
    assert [CLASSES[kind] for kind in week] == [CLASSES[0], *[CLASSES[1]] * 4, CLASSES[2], CLASSES[3]]
    assert same_holiday_last_year(calendar)[calendar["name"] == "Ashura"].tolist() == [0, 354]


def test_the_genetic_networks_their_peak_and_the_day_correlations(demo):
    model = quick("genetic_mlp", training_days=1000).fit(stored_input())
    assert model.learned["shape"] == [120, 25]
    assert "Easter Monday" in model.learned["networks"][17:]
    assert model.peaks(stored_input())["2023-12-01"] == pytest.approx(demo.frame["load"]["2023-12-01"].max(), rel=0.06)
    weekdays, special = model.day_correlations()
    assert weekdays.loc["Tuesday", "D+1"] > weekdays.loc["Tuesday", "D+5"]
    assert special.loc["Easter Monday", "previous rest day"] > 0.9


@pytest.fixture(scope="module")
def fuzzy(demo):
    return quick("fuzzy_mlp", task="day_ahead", training_days=800).fit(demo.frame.loc[:"2023-03-31"])


def test_the_holiday_modifier_cuts_the_error_on_holidays_alone(fuzzy, demo):
    off = quick("fuzzy_mlp", task="day_ahead", training_days=800, holiday_modifier=False)
    errors = []
    for model in (off, fuzzy):
        table = zoo.backtest(model, demo, start="2023-04-01", end="2023-05-31").forecasts.set_index("timestamp")
        errors.append((table["forecast"] - table["actual"]).abs()[demo.frame["holiday"]].mean())
    assert errors[1] < 0.5 * errors[0]


def test_an_edited_rule_moves_the_forecast_by_equation_4(fuzzy, demo, tmp_path):
    assert 'if holiday is "Easter Monday" and day is weekday and hour is noon then MT is -' in fuzzy.rules()
    frame, path = demo.frame.assign(load=demo.frame["load"][:"2023-04-30"]), tmp_path / "rules.txt"
    forecasts = []
    for percent in (0, -25):
        path.write_text(f'[holidays]\nif holiday is "Labor Day" then MT is {percent}%')
        forecasts.append(fuzzy.with_rules(path).forecast(frame))
    np.testing.assert_allclose(forecasts[1], forecasts[0] / 1.25)
    path.write_text(fuzzy.rules())
    assert fuzzy.with_rules(path).rules() == fuzzy.rules()
    path.write_text("[holidays]\nif hour is lunch then MT is 5%")
    with pytest.raises(zoo.ZooError, match="line 2: Unknown set of hour 'lunch'"):
        fuzzy.with_rules(path)


def test_vanilla_recovers_a_load_that_follows_its_formula(demo):
    frame = demo.frame.tz_localize(None).loc[lambda rows: ~rows.index.duplicated()]
    times, degrees = frame.index, frame["temperature"]
    years = (times - times[0]) / pd.Timedelta(days=365.25)
    load = 3000 + 80 * years + 9 * times.month * degrees + times.hour * (5 * times.day_of_week + degrees**3 / 900)
    result = zoo.backtest(zoo.create("vanilla", reach=None), frame.assign(load=load), start="2023-06-01")
    assert result.metrics["pape"] < 0.01
