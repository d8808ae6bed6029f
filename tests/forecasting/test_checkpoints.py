"""A released checkpoint opens in every later release. scripts/store_checkpoints.py adds the missing files."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch

import zoo
from tests.models.quick import brief, stored_history
from zoo.training.checkpoint_file import FORMAT_VERSION

STORED = Path(__file__).parents[1] / "models" / "checkpoints"


def test_each_model_has_a_stored_checkpoint_in_this_format():
    stored = {path.name.partition(".")[0] for path in STORED.glob(f"*.v{FORMAT_VERSION}.ckpt")}
    assert stored == set(zoo.list_models()), "run scripts/store_checkpoints.py"


@pytest.mark.parametrize("path", sorted(STORED.glob("*.ckpt")), ids=lambda path: path.stem)
def test_a_stored_checkpoint_gives_its_stored_forecast(path, monkeypatch):
    monkeypatch.chdir(STORED)  # where the weights are that chronos's names
    forecast = zoo.load(path).forecast(stored_history(path))
    for column, values in json.loads(path.with_suffix(".json").read_text()).items():
        np.testing.assert_allclose(forecast[column], values, rtol=1e-3, atol=1e-3)  # they are stored to 3 decimals


@pytest.fixture(scope="module")
def fitted(demo):
    return brief("swarm_mlp").fit(demo)


@pytest.fixture
def saved(fitted, tmp_path):
    fitted.save(tmp_path / "model.ckpt")
    return tmp_path / "model.ckpt"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a loadzoo checkpoint"),
        ({"format_version": FORMAT_VERSION + 1}, "Upgrade loadzoo"),
        ({"model": "os.system"}, "doesn't have"),
        ({"state_dict": {}}, "is damaged"),
        ({"learned": {}}, "is damaged"),
    ],
)
def test_wrong_contents(saved, change, message):
    torch.save(torch.load(saved, weights_only=True) | change, saved)
    with pytest.raises(zoo.ZooError, match=message):
        zoo.load(saved)


def test_a_pickle_with_code_in_it_is_not_run(tmp_path):
    class Toucher:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    torch.save({"format": "loadzoo", "model": Toucher()}, tmp_path / "model.ckpt")
    with pytest.raises(zoo.ZooError, match="could run code"):
        zoo.load(tmp_path / "model.ckpt")
    assert not (tmp_path / "ran").exists()


def test_tensors_marked_for_cuda_load_on_a_cpu(saved, demo):
    marked = saved.with_name("cuda.ckpt")
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(marked, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith("data.pkl"):
                assert b"X\x03\x00\x00\x00cpu" in content
                content = content.replace(b"X\x03\x00\x00\x00cpu", b"X\x06\x00\x00\x00cuda:0")
            target.writestr(name, content)
    assert zoo.load(marked).forecast(demo).equals(zoo.load(saved).forecast(demo))


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def full_disk(contents, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    model, before = zoo.load(saved), saved.read_bytes()
    monkeypatch.setattr(torch, "save", full_disk)
    with pytest.raises(zoo.ZooError, match="No space left"):
        model.save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]
