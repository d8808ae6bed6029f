"""The checkpoint file: tensors and plain values only, so that opening one runs no code."""

import io
import pickle
import warnings
import zipfile
from pathlib import Path
from typing import Any

import torch

from zoo._version import __version__
from zoo.errors import ZooError
from zoo.files import replacing

FORMAT_VERSION = 3
HEADER = {"format": "loadzoo", "format_version": FORMAT_VERSION, "version": __version__}


def write(path: str | Path, contents: dict[str, Any]) -> None:
    with replacing(path) as temporary:
        buffer = io.BytesIO()  # writing to a file itself, torch turns a full disk into an error that names no cause
        torch.save(HEADER | contents, buffer)
        temporary.write_bytes(buffer.getbuffer())


def read(path: Path) -> dict[str, Any]:
    """A checkpoint's contents, on the CPU."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():  # torch doesn't check its own checksums
                raise damaged(path, "a checksum is wrong")
        with warnings.catch_warnings(action="ignore"):
            contents = torch.load(path, map_location="cpu", weights_only=True)
    except ZooError:
        raise
    except pickle.UnpicklingError:
        raise ZooError(
            f"{path} holds Python objects, which could run code, so it wasn't opened. "
            "Use a checkpoint written by zoo train or model.save."
        ) from None
    except (PermissionError, IsADirectoryError) as error:
        raise ZooError(f"Couldn't open the checkpoint {path}: {error.strerror}.") from None
    except Exception:  # a broken archive can fail in any way
        raise damaged(path, "it is cut short, or isn't a checkpoint at all") from None

    if not isinstance(contents, dict) or contents.get("format") != "loadzoo":
        raise ZooError(f"{path} is a torch file, but not a loadzoo checkpoint. Use one written by zoo train.")
    if not isinstance(version := contents.get("format_version"), int) or version < 1:
        raise damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        raise ZooError(
            f"{path} has checkpoint format {version}, and loadzoo {__version__} reads up to {FORMAT_VERSION}. "
            "Upgrade loadzoo."
        )
    return contents


def damaged(path: Path, reason: str) -> ZooError:
    return ZooError(f"The checkpoint {path} is damaged: {reason}. Copy it again, or train a new one.")
