import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zoo
from zoo.data.load_data import as_load_data
from zoo.data.panel_series import as_panel_series
from zoo.data.targets import target_series

HOUR, QUARTER = pd.Timedelta(hours=1), pd.Timedelta(minutes=15)


def wave(step, days=12, zone=None):
    first = pd.Timestamp("2024-10-20")
    times = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, tz=zone, unit="us")[:-1]
    hours = (times - times[0]) / HOUR
    return pd.Series(500 + 100 * np.sin(hours.to_numpy() * np.pi / 12) + hours.to_numpy() / 10, times, name="load")


def changing(fine, first, second, day):
    """A load's means at one step for some days, and then at another."""
    change = fine.index[0] + pd.Timedelta(days=day)
    return fine[fine.index < change].resample(first).mean(), fine[fine.index >= change].resample(second).mean()


STEPS = st.permutations(["5min", "10min", "15min", "30min", "h"]).map(lambda steps: steps[:2])


@given(steps=STEPS, day=st.integers(1, 11), zone=st.sampled_from([None, "Europe/Berlin", "Asia/Kolkata"]))
def test_every_reading_serves_its_own_interval(steps, day, zone):
    fine = wave("5min", zone=zone)
    data = as_load_data(pd.concat(changing(fine, *steps, day)))
    np.testing.assert_allclose(target_series(data, HOUR), fine.resample("h").mean())
    assert "step changes" in data.notes[0]
    assert len(data.notes) == 1


@pytest.mark.parametrize("steps", [("h", "15min"), ("15min", "h")])
def test_a_repeated_value_is_an_input_and_never_a_finer_target(steps):
    parts = dict(zip(steps, changing(wave("15min"), *steps, 6), strict=True))
    given = as_load_data(pd.concat(parts.values()))
    for data in (given, as_load_data(given.frame)):
        assert target_series(data, QUARTER).dropna().index.equals(parts["15min"].index)
        timeline = as_panel_series(data).timeline(zoo.Task("day_ahead", step="15min"), data.calendar, repair=False)
        assert np.isfinite(timeline.load).sum() == len(parts["15min"])
        np.testing.assert_array_equal(timeline.filled, data.frame["load"])
    assert not as_load_data(given.frame.resample("h").mean()).coarse


def test_coarse_load_is_hidden_from_an_origin_on():
    data = as_load_data(pd.concat(changing(wave("15min"), "15min", "h", 6)))
    earlier = as_panel_series(data).before(pd.Timestamp("2024-10-30 10:00"))
    timeline = earlier.timeline(zoo.Task("day_ahead", step="15min"), data.calendar, repair=False)
    assert np.isnan(timeline.partial[-14 * 4 :]).all()


@given(lost=st.sampled_from([0.1, 0.5, 0.8, 0.95, 0.99]), step=st.sampled_from([1, 5]), seed=st.integers(0, 99))
def test_holes_change_no_step(lost, step, seed):
    load = wave(f"{step}min", days=30)
    kept = load[np.random.default_rng(seed).random(len(load)) >= lost]
    data = as_load_data(kept)
    assert (data.step, data.coarse) == (pd.Timedelta(minutes=step), ())
    assert data.frame["load"].count() == len(kept)


def test_holes_in_the_coarse_part_stay_gaps():
    hourly, quarters = changing(wave("15min"), "h", "15min", 6)
    data = as_load_data(pd.concat([hourly.drop(hourly.index[[5, 40, 41]]), quarters]))
    assert np.flatnonzero(target_series(data, HOUR).isna()).tolist() == [5, 40, 41]


def test_jitter_is_not_taken_for_minute_data():
    load = wave("h")
    late = pd.to_timedelta(np.random.default_rng(0).integers(0, 3, len(load)), "min")
    with pytest.raises(zoo.ZooError, match="The load comes every"):
        as_load_data(load.set_axis(load.index + late))


def test_energy_per_interval_is_pointed_out():
    hourly, quarters = changing(wave("15min"), "h", "15min", 6)
    assert "energy per interval" in as_load_data(pd.concat([hourly, quarters / 4])).notes[1]


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize("day", [1, 11])
@pytest.mark.parametrize("steps", [("h", "15min"), ("15min", "h"), ("10min", "15min")])
def test_files_read_as_frames_do(steps, day, files, ends, tmp_path):
    parts = changing(wave("5min"), *steps, day)
    stamped = [part.shift(int(ends), freq=step) for part, step in zip(parts, steps, strict=True)]
    for number, part in enumerate(stamped if files == 2 else [pd.concat(stamped)]):
        part.to_csv(tmp_path / f"{number}.csv", index_label="time")
    data, expected = zoo.read(*sorted(tmp_path.glob("*.csv"))), as_load_data(pd.concat(parts))
    pd.testing.assert_frame_equal(data.frame, expected.frame)
    assert data.coarse == expected.coarse


def test_a_file_of_minutes_with_most_missing(tmp_path):
    load = wave("min")
    kept = load[np.random.default_rng(3).random(len(load)) >= 0.98]
    kept.to_csv(tmp_path / "load.csv", index_label="time")
    assert zoo.read(tmp_path / "load.csv").frame["load"].dropna().index.equals(kept.index)


def test_where_files_overlap_the_finer_one_is_used(tmp_path):
    fine, paths = wave("15min"), (tmp_path / "hours.csv", tmp_path / "quarters.csv")
    fine[:"2024-10-27"].resample("h").mean().to_csv(paths[0], index_label="time")
    fine["2024-10-26":].to_csv(paths[1], index_label="time")
    data = zoo.read(*paths)
    np.testing.assert_allclose(target_series(data, HOUR), fine.resample("h").mean())
    assert "48 rows left out" in data.notes[0]
    (2 * fine["2024-10-26":]).to_csv(paths[1], index_label="time")
    with pytest.raises(zoo.ZooError, match="several series"):
        zoo.read(*paths)


def test_files_of_two_series_are_not_blamed_on_the_clocks(tmp_path):
    for size in (1, 2):
        (size * wave("h")).to_csv(tmp_path / f"{size}.csv", index_label="time")
    with pytest.raises(zoo.ZooError, match="several series") as error:
        zoo.read(*tmp_path.glob("*.csv"))
    assert "clocks" not in str(error.value)
