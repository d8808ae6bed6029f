"""Load from a database."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.operation.mornings import feeders, select
from zoo.data import addresses
from zoo.data.database import transaction


@pytest.fixture
def readings(database):
    table = feeders(10).tz_convert("UTC").reset_index().melt("time", var_name="feeder", value_name="mw")
    with transaction(database, writes=True) as connection:
        table.to_sql("readings", connection, index=False)
    return database


def test_the_rows_go_through_the_reader(zoo_command, readings):
    query = "SELECT feeder, time, mw FROM readings WHERE feeder LIKE '%th' AND feeder <> ':x'"
    np.testing.assert_allclose(
        zoo.read(readings, query=query, series="feeder")["north"].frame["load"], feeders(10)["north"]
    )
    own = (
        "data.query=SELECT feeder, time, mw FROM readings",
        "data.series=feeder",
        "model=seasonal_naive",
        "hydra.run.dir=run",
    )
    status, output, errors = zoo_command("forecast", readings, *own)
    assert status == 0, errors
    assert "2 series" in output


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM readings",
        "SELECT 1; COMMIT; DELETE FROM readings; COMMIT",
        "WITH gone AS (SELECT 1) DELETE FROM readings",
        "WITH gone AS (DELETE FROM readings RETURNING *) SELECT * FROM gone",
    ],
)
def test_a_query_cannot_write(readings, query):
    with pytest.raises(zoo.ZooError):
        zoo.read(readings, query=query)
    assert select(readings, "SELECT count(*) FROM readings") == [(480,)]


@settings(derandomize=True, max_examples=50, database=None)
@given(st.text("XYZ@:/?&=%#$ ", max_size=8))
def test_no_password_is_left_in_a_url(characters):
    assert addresses.masked(f"postgresql://me:X{characters}Z@host:5432/load") == "postgresql://me:***@host:5432/load"
    assert "X" not in addresses.masked(f"postgresql://host/load?password=X{characters.replace('&', '')}&a=b")
