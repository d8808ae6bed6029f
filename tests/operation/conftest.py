import os
from uuid import uuid4

import pytest
import sqlalchemy as sql

from tests.cli.conftest import zoo_command

__all__ = ["zoo_command"]


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    """The URL of an empty database. PostgreSQL's has a password, which the server doesn't ask for."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/forecasts.db"
    if "ZOO_TEST_POSTGRES" not in os.environ:
        pytest.skip("needs a PostgreSQL server in ZOO_TEST_POSTGRES; scripts/with_postgres starts one")
    url = sql.make_url(os.environ["ZOO_TEST_POSTGRES"]).set(drivername="postgresql+psycopg")
    name = f"test_{uuid4().hex}"
    with sql.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sql.NullPool).connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    return url.set(drivername="postgresql", database=name, password=url.password or "hunter2").render_as_string(False)
