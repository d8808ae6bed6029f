"""Registers, units, import and export."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zoo
from tests.data.reading.files import lines, same, series
from zoo.data.reading.series.registers import differences
from zoo.data.units import parse_unit

USE = (series() / 1000).round(3)
FINE = (series("2023-01-16", 3, "15min") / 4000).round(3)


def register(use, start=7000.0):
    """The readings at the start of each interval, and at the end of the last."""
    times = use.index.append(use.index[-1:] + (use.index[1] - use.index[0]))
    return pd.Series((start + np.r_[0, use.cumsum()]).round(3), times)


def table(index=USE.index, **columns):
    return pd.DataFrame(columns, index).to_csv().splitlines()


@pytest.mark.parametrize("name", ["kWh", "value", "reading", "Zählerstand"])
def test_a_register_gives_its_differences(read, name):
    data = read(lines(register(USE), header=["time", name]))
    same(data, USE)
    assert "register" in data.notes[0]
    same(read(lines(register(USE), header=["time", name]), cumulative=False), register(USE).rename("load"))


def test_a_register_with_a_roll_over_a_gap_a_drop_out_and_a_new_meter(read):
    readings = (register(USE, 9950) % 10_000).round(3)
    readings.iloc[60] = 0
    readings.iloc[100:] = (readings.iloc[100:] - readings.iloc[100] + 0.2).round(3)
    data = read(lines(readings.drop(readings.index[80]), header=["time", "kWh"]))
    same(data, USE.drop(USE.index[[59, 60, 79, 80, 99]]))
    assert "1 roll-over" in data.notes[0]


def test_a_register_across_files_a_clock_change_and_backwards(write):
    use = (series("2023-10-26", step="15min", zone="Europe/Berlin") / 4000).round(3)
    readings = register(use)
    paths = write(lines(readings[:96]), "a.csv"), write(lines(readings[96:][::-1]), "b.csv")
    same(zoo.read(paths, timezone="Europe/Berlin"), use)


def test_a_register_that_is_read_off_the_clock(read):
    seconds = np.arange(200) * 900 + np.random.default_rng(0).integers(1, 60, 200)
    times = pd.Timestamp("2023-01-10") + pd.to_timedelta(seconds, "s")
    load = read(lines(pd.Series(500 + seconds / 3600, times).round(6), "%F %T", header=["time", "kWh"])).frame["load"]
    assert load.index[0] == pd.Timestamp("2023-01-10 00:15") or np.isnan(load.iloc[0])
    np.testing.assert_allclose(load.dropna(), [0.25] * 198, atol=1e-5)


def test_a_count_that_restarts_each_midnight_loses_only_the_last_hour(read):
    today = USE.groupby(USE.index.date).cumsum() - USE
    same(read(lines(today.round(3), header=["time", "Energy today (kWh)"])), USE[USE.index.hour < 23])


def test_a_load_that_only_rises_for_a_while_is_no_register(read):
    for load in (USE.sort_values()[:12].set_axis(USE.index[:12]), pd.Series(np.arange(144.0), USE.index, name="load")):
        same(read(lines(load)), load)
    same(read(lines(register(USE), header=["time", "Load (MW)"])), register(USE).rename("load"))


def test_registers_in_a_fleet_include_a_dead_one(read):
    readings = register(USE)
    fleet = read(table(readings.index, b=readings * 0 + 512, a=readings), series="columns")
    same(fleet["a"], USE)
    same(fleet["b"], 0 * USE)


@given(st.lists(st.integers(1, 9), min_size=30, max_size=200), st.integers(0, 9999))
def test_differences_undo_a_dial_of_four_digits(rises, start):
    use = pd.Series(rises, pd.date_range("2023", periods=len(rises), freq="h", unit="us"), float)
    found = differences(register(use, start) % 10_000, pd.Timedelta("1h"))[0]
    assert found.count() >= len(use) - 1
    np.testing.assert_array_equal(found.dropna(), use[found.notna()])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *[
            ("Usage (KWH)", "kWh"),
            ("load_mw", "MW"),
            ("EnergyWh", "Wh"),
            ("Usage (k Wh)", "kWh"),
            ("Active energy Wh (A)", "Wh"),
        ],
        *[("Power [W]", "W"), ("kWh/h", "kW"), ("Real energy in kilowatt-hours", "kWh"), ("実績(万kW)", "万kW")],
        *[("Zone W", None), ("EUR/MWh", None), ("kvarh", None), ("GHI (kW/m2)", None), ("wholesale", None)],
    ],
)
def test_units_in_names(text, unit):
    assert parse_unit(text) == unit


def test_a_unit_is_converted_or_declared(read):
    rows = lines(FINE, header=["time", "Usage (kWh)"])
    assert read(rows).unit == "kWh"
    same(data := read(rows, unit="w"), 4000 * FINE)
    assert data.unit == "W"
    same(data := read(lines(FINE), unit="MW"), FINE)
    assert data.unit == "MW"
    assert read(lines(FINE), unit="A").unit == "A"
    with pytest.raises(zoo.ZooError, match="kWh, which can't be turned into A"):
        read(rows, unit="A")


def test_a_days_energy_becomes_power_by_its_true_length(read):
    days = series("2023-03-24", step="D", zone="Europe/Berlin")
    same(
        read(lines(days, "%F", header=["day", "MWh"]), unit="MW", timezone="Europe/Berlin"),
        days / [24, 24, 23, 24, 24, 24],
    )


def test_a_column_of_units_may_change(read):
    late = USE.index.day > 12
    same(read(table(usage=USE * np.where(late, 1000, 1), unit=np.where(late, "Wh", "kWh"))), USE)


def test_at_mixed_steps_energies_add_and_powers_average(write, read):
    both = pd.concat([USE, FINE[:-1]])
    same(read(lines(both, header=["time", "kWh"])), pd.concat([USE, FINE.resample("h").sum()[:-1]]))
    same(read(lines(both), unit="kWh"), pd.concat([USE, FINE.resample("h").sum()[:-1]]))
    assert read(lines(both, header=["time", "kW"])).frame["load"].iloc[:4].tolist() == [USE.iloc[0]] * 4
    paths = (
        write(lines(USE, header=["time", "kWh"]), "a.csv"),
        write(lines(4000 * FINE, header=["time", "Power (W)"]), "b.csv"),
    )
    same(zoo.read(paths), pd.concat([USE, FINE.resample("h").sum()]))


def test_columns_of_import_and_export(read):
    night = USE.index.hour < 7
    columns = {
        "Import T1 kWh": USE * night,
        "Import T2 kWh": USE * ~night,
        "Export T1 kWh": 0 * USE,
        "Export T2 kWh": USE / 2,
    }
    for rows in (
        table(**columns),
        table(register(USE).index, **{name: register(use.round(4)) for name, use in columns.items()}),
    ):
        same(read(rows), USE)
        np.testing.assert_allclose(read(rows, net=True).frame["load"].dropna(), USE / 2, atol=0.0011)
    with pytest.raises(zoo.ZooError, match="no column or rows of export"):
        read(table(load=USE), net=True)


def test_a_grids_imports_are_not_its_load(read):
    data = read(table(Demand=USE, Imports=USE.to_numpy()[::-1], Exports=USE.to_numpy()[::-1] / 2))
    same(data, USE)


def test_rows_of_import_and_export_by_tariff(read):
    tariff = np.where(USE.index.hour < 7, "Night", "Day")
    flows = [
        pd.DataFrame({"Register": np.char.add(word, tariff), "Volume": use})
        for word, use in (("Offtake ", USE), ("Injection ", USE / 4))
    ]
    rows = pd.concat(flows).sort_index(kind="stable").to_csv().splitlines()
    same(read(rows), USE)
    same(read(rows, net=True), 0.75 * USE)
    same(read(rows, where={"Register": ["Injection Day", "Injection Night"]}), USE / 4)


def test_the_loads_of_several_labels_are_added_and_a_hole_in_one_is_a_hole(read):
    zones = [
        USE.to_frame().assign(zone="N"),
        (2 * USE).drop(USE.index[9]).to_frame().assign(zone="S"),
        USE.to_frame().assign(zone="W"),
    ]
    same(read(pd.concat(zones).to_csv().splitlines(), where={"zone": ["N", "S"]}), 3 * USE.drop(USE.index[9]))
    same(read(table(a=USE, b=2 * USE, c=USE), load=["a", "b"]), 3 * USE)


@pytest.mark.parametrize("error", [-3, -900, 42_949_672])
def test_one_wrong_reading_of_a_register_makes_no_load(read, error):
    readings = register(USE)
    readings.iloc[40] += error
    load = read(lines(readings, header=["time", "kWh"])).frame["load"].dropna()
    assert len(load) >= len(USE) - 3
    np.testing.assert_allclose(load, USE[load.index])


def test_a_new_meter_that_starts_higher(read):
    readings = register(USE) + 20_000 * (np.arange(len(USE) + 1) > 40)
    same(read(lines(readings, header=["time", "kWh"])), USE.drop(USE.index[40]))
