"""A model's holidays keep their effects when the `holidays` package changes their names."""

from contextlib import contextmanager
from datetime import date
from unittest import mock

import holidays
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import zoo
from tests.models.quick import quick
from tests.tiers import QUICK_MODELS, slow_except
from zoo.data.calendar import Calendar, public_holidays
from zoo.data.calendar.holiday_match import match_holidays, recorded_years
from zoo.data.calendar.holiday_renames import aliases_by_name, names_in, renamed

UNITY, ASCENSION = "German Unity Day", "Ascension Day"


@contextmanager
def release(changes):
    """As if `holidays` called some days by other names."""
    real = holidays.country_holidays

    def other(*arguments, **keywords):
        table = real(*arguments, **keywords)
        dict.update(table, {day: renamed(text, changes) for day, text in table.items()})
        return table

    def forget():
        for function in vars(public_holidays).values():
            getattr(function, "cache_clear", lambda: None)()

    forget()
    try:
        with mock.patch.object(holidays, "country_holidays", other):
            yield
    finally:
        forget()


@pytest.fixture(scope="module")
def eve(demo):
    """The demo grid on the eve of Unity Day, which is much quieter here than other holidays are."""
    frame = demo.frame.copy()
    frame.loc[(frame.index.month == 10) & (frame.index.day == 3), "load"] *= 0.7
    return frame.assign(load=frame["load"].where(frame.index < "2023-10-03"))


@pytest.fixture(scope="module", params=slow_except(["residual_ensemble", "genetic_mlp", "fuzzy_mlp"], *QUICK_MODELS))
def fitted(request, eve):
    return quick(request.param).fit(eve)


def reopened(model, folder, *, dated):
    model.save(path := folder / "model.ckpt")
    if not dated:
        saved = torch.load(path, weights_only=True)
        del saved["trained_on"]["holidays"]
        torch.save(saved, path)
    return zoo.load(path)


@pytest.mark.parametrize(
    ("dated", "changes"),
    [
        (True, {UNITY: "Reunification", ASCENSION: "Father's Day"}),
        (True, {UNITY: ASCENSION, ASCENSION: UNITY}),
        (False, {UNITY: "Day of German Unity", ASCENSION: "Ascension of Christ"}),
    ],
)
def test_a_checkpoint_forecasts_as_it_did(fitted, eve, dated, changes, tmp_path):
    assert UNITY in fitted.learned_holidays
    expected = fitted.forecast(eve)
    with release(changes):
        forecast = reopened(fitted, tmp_path, dated=dated).forecast(eve)
    pd.testing.assert_frame_equal(forecast, expected)
    assert forecast.attrs["notes"] == expected.attrs["notes"]


def test_a_name_that_cannot_be_matched_gets_a_note(fitted, eve, tmp_path):
    with release({UNITY: "Reunification", ASCENSION: "Father's Day"}):
        notes = reopened(fitted, tmp_path, dated=False).forecast(eve).attrs["notes"]
    assert any("doesn't know Reunification" in note and UNITY in note for note in notes)


def test_a_rule_file_may_use_another_releases_name(eve, tmp_path):
    model = quick("fuzzy_mlp").fit(eve)
    (path := tmp_path / "rules.txt").write_text(model.rules().replace(UNITY, "Day of German Unity"), "utf-8")
    pd.testing.assert_frame_equal(model.with_rules(path).forecast(eve), model.forecast(eve))


@given(country=st.sampled_from(["DE", "GB", "US", "JP", "IR", "BR", "IN", "SE"]), random=st.randoms())
def test_recorded_dates_undo_any_renaming(country, random):
    calendar, span = Calendar(country), (date(2019, 1, 1), date(2022, 12, 31))
    now = calendar.official(recorded_years(*span))
    alone = sorted({names_in(text)[0] for text in now.values() if "; " not in text})
    changes = {name: f"Feast {number}" for number, name in enumerate(random.sample(alone, random.randint(0, 6)))}
    then = {day: renamed(text, changes) for day, text in now.items()}
    aliases = match_holidays(calendar, *span, then, set(changes.values())).aliases
    assert Calendar(country, aliases=aliases).describe(pd.DatetimeIndex(list(now)))["name"].tolist() == [*then.values()]


@pytest.mark.parametrize(
    "names",
    [
        ("Whit Monday", "Pentecost Monday"),
        ("Labour Day", "Labor Day"),
        ("Natale", "Christmas Day"),
        ("Autumnal Equinox", "Autumnal Equinox Day"),
        ("Independence Day", "National Independence Day"),
    ],
)
def test_names_alone_are_matched_either_way(names):
    for old, new in (names, names[::-1]):
        assert aliases_by_name([old], [new, "Easter Monday", "Vernal Equinox Day", "Christmas Eve"]) == {new: old}


def test_a_tie_is_left_unmatched():
    assert not aliases_by_name(["Carnival"], ["Carnival Monday", "Carnival Tuesday"])


def test_the_one_name_left_on_each_side_is_the_same_day():
    calendar, span = Calendar("DE"), (date(2021, 1, 1), date(2022, 12, 31))
    learned = {*calendar.official([2021]).values(), "Reunification"} - {UNITY}
    assert match_holidays(calendar, *span, {}, learned).aliases == {UNITY: "Reunification"}
