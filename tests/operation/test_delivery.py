from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.operation.mornings import feeders, morning

READERS = {
    "csv": pd.read_csv,
    "parquet": pd.read_parquet,
    "json": pd.read_json,
    "xlsx": partial(pd.read_excel, engine="calamine"),
}


@pytest.mark.parametrize("kind", READERS)
def test_the_receiver_gets_its_unit_zone_and_stamps(zoo_command, kind):
    morning(zoo_command, 8, f"output.format={kind}", "output.unit=gwh", "output.timezone=UTC", "output.stamps=end")
    first = READERS[kind](f"runs/8/delivery.{kind}").iloc[0]
    assert pd.Timestamp(first["timestamp"]) == pd.Timestamp("2024-06-07 23:00Z")
    assert first[["series", "forecast", "unit", "quality"]].tolist() == ["north", 0.1, "GWh", "good"]


def test_a_name_stays_text_in_a_wide_workbook_and_the_next_run_takes_the_file_out(zoo_command):
    morning(zoo_command, 8, "output.format=xlsx", "output.layout=wide")
    headings, first, *_ = openpyxl.load_workbook("runs/8/delivery.xlsx").active.rows
    assert [cell.value for cell in headings] == ["timestamp", "north", "=south", "unit", "quality"]
    assert headings[2].data_type == "s"
    assert [cell.value for cell in first] == ["2024-06-08T00:00:00+02:00", 100, 200, "MW", "good"]
    morning(zoo_command, 8)
    assert not Path("runs/8/delivery.xlsx").exists()


def test_a_unit_that_is_unknown_is_refused_before_the_forecast(zoo_command):
    feeders()["north"].rename("load").to_csv("bare.csv")
    assert "Give it as data.unit" in zoo_command("forecast", "bare.csv", "data.country=DE", "output.unit=kW")[2]


def test_one_series_has_alerts_in_both_directions(zoo_command):
    (feeders()["north"] - 110).rename("load").to_csv("net.csv")
    limits = "data.limit=10.5", "data.lower_limit=-8.5"
    zoo_command("forecast", "net.csv", "data.country=DE", "model=seasonal_naive", *limits, "hydra.run.dir=run")
    alerts = pd.read_csv("run/alerts.csv", index_col="direction")
    assert alerts.loc["over", ["start", "end"]].tolist() == ["2024-06-10T21:00:00+02:00", "2024-06-11T00:00:00+02:00"]
    assert alerts.loc["under", ["start", "end"]].tolist() == ["2024-06-10T00:00:00+02:00", "2024-06-10T02:00:00+02:00"]
    assert alerts["excess"].to_dict() == pytest.approx({"over": 2.5, "under": 1.5}, abs=0.01)
    assert alerts["chance"].tolist() == [1, 1]


def test_a_fleets_report_leads_with_what_needs_action(zoo_command):
    morning(zoo_command, 8, "data.limit=240.5")
    page = Path("runs/8/report.html").read_text(encoding="utf-8")
    assert "<title>Load forecast for Saturday 8 June 2024</title>" in page
    assert page.index("=south: 100% likely to go over its limit of 240.5 MW") < page.index("Each series")
    assert pd.read_csv("runs/8/series.csv")["peak_time"].tolist() == ["2024-06-08 23:00"] * 2
