import pytest

import zoo


@pytest.fixture
def write(tmp_path):
    def write(rows, name="load.csv", encoding="utf-8", newline="\n"):
        (tmp_path / name).write_bytes(rows if isinstance(rows, bytes) else newline.join(rows).encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    return lambda rows, **options: zoo.read(write(rows), **options)
