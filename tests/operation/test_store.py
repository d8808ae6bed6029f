import hashlib
import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from tests.operation.mornings import DATA, feeders, morning, select
from zoo.data.database import transaction
from zoo.operation import schema, store

RELEASED = Path(__file__).parent / "stores"


@pytest.fixture
def summary(zoo_command, monkeypatch):
    """Of a run, as the store gets it."""
    kept = []
    with monkeypatch.context() as patch:
        patch.setattr(store, "keep", lambda _, summary: kept.append(summary))
        morning(zoo_command, 8, "store=none.db", "quantiles=[0.1,0.9]")
    return kept[0]


def test_a_second_run_for_a_day_is_a_new_issue_with_all_that_it_rested_on(zoo_command, database):
    Path("events.csv").write_text("series,start,kind,value,reason\nnorth,2024-06-08,add,5,Kiln\n")
    for settings in ((), ("data.events=events.csv",)):
        assert morning(zoo_command, 8, f"store={database}", "quantiles=[0.1,0.5,0.9]", *settings)[0] == 0

    file_hash = hashlib.sha256(Path("runs/8/model.ckpt").read_bytes()).hexdigest()
    assert select(database, "SELECT quality, checkpoint_hash FROM issues WHERE id = 2") == [("good", file_hash)]
    lowest = "SELECT issue_id, round(min(forecast)), count(*) FROM forecasts GROUP BY issue_id ORDER BY 1"
    assert select(database, lowest) == [(1, 100, 48), (2, 105, 48)]
    assert str(select(database, "SELECT min(timestamp) FROM forecasts")[0][0]).startswith("2024-06-07 22:00")
    assert select(database, "SELECT level, count(*) FROM quantiles GROUP BY 1 ORDER BY 1")[1] == (0.5, 96)
    assert select(database, "SELECT issue_id, reason FROM issued_events") == [(2, "Kiln")]
    assert not [path for path in Path("runs").rglob("*.*") if path.is_file() and b"hunter2" in path.read_bytes()]


def test_runs_at_once_all_land_in_a_new_store(summary, database):
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(store.keep, [database] * 4, [summary] * 4)) == [1, 2, 3, 4]
    assert [len(issue.rows) for issue in store.issues_in(database)] == [48] * 4


@pytest.mark.skipif(os.name == "nt", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_run_that_is_killed_while_storing_leaves_no_part_of_itself(summary, database):
    def die_before_the_quantiles():
        store.level_of = lambda _: os.kill(os.getpid(), signal.SIGKILL)
        store.keep(database, summary)

    store.keep(database, summary)
    process = multiprocessing.get_context("fork").Process(target=die_before_the_quantiles)
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    counts = [select(database, f"SELECT count(*) FROM {table}")[0][0] for table in ("issues", "forecasts")]
    assert counts == [1, 48]


def test_a_database_that_is_down_fails_the_run_and_leaves_its_files(zoo_command, closed_port):
    status, output, errors = morning(zoo_command, 8, f"store=postgresql://me:hunter2@127.0.0.1:{closed_port}/load")
    assert status == 2
    assert "wasn't stored" in errors
    assert "hunter2" not in output + errors
    assert len(pd.read_csv("runs/8/forecasts.csv")) == 48


def test_a_store_of_a_later_release_is_refused(zoo_command, summary, database):
    store.keep(database, summary)
    with transaction(database, writes=True) as connection:
        connection.execute(schema.versions.update().values(version=schema.VERSION + 1))
    assert "Upgrade loadzoo" in zoo_command("score", "load.csv", *DATA, f"store={database}")[2]


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_a_store_of_each_version_is_added_to_and_scored(zoo_command, version):
    shutil.copy(RELEASED / f"version_{version}.db", "old.db")
    feeders().to_csv("load.csv")
    morning(zoo_command, 9, "store=old.db")
    zoo_command("score", "load.csv", *DATA, "store=old.db", "hydra.run.dir=scored")
    scores = pd.read_csv("scored/scores.csv")
    assert scores["points"].tolist() == [48, 48]
    assert scores["mae"].max() < 0.01


@pytest.mark.slow
def test_a_fleet_in_shards_is_one_issue_and_one_delivery(zoo_command):
    morning(zoo_command, 8, "shards=2", "store=forecasts.db", "output.layout=wide", "data.limit=120")
    assert select("forecasts.db", "SELECT issue_id, count(*) FROM forecasts GROUP BY 1") == [(1, 48)]
    assert pd.read_csv("runs/8/delivery.csv").shape == (24, 5)
    assert len(pd.read_csv("runs/8/alerts.csv")) == 2
