"""The cache of published files, and fetching them into it."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import pooch
import requests
import yaml

from zoo.errors import ZooError

_TIMEOUT_SECONDS = 30


def cache_folder() -> Path:
    """`ZOO_DATA`, or else the system's usual cache folder."""
    return Path(os.environ.get("ZOO_DATA") or pooch.os_cache("loadzoo")).expanduser()


def fetch(name: str, progress: Any = None) -> Path:
    """The cached file `name`, such as "isone/selected_data_ISONE.csv", downloaded if missing and checked by hash.

    `progress` is a bar with pooch's interface: `total`, `update`, `reset` and `close`.
    """
    url, digest = sources()[name]
    path = cache_folder() / name
    if path.is_file():
        if pooch.file_hash(str(path)) != digest:
            raise ZooError(f"{path} is not the published file: its hash differs. Delete it to download it again.")
        return path
    level = pooch.get_logger().level
    pooch.get_logger().setLevel("ERROR")  # it announces each download
    try:
        downloader = pooch.HTTPDownloader(progressbar=progress or False, timeout=_TIMEOUT_SECONDS)
        pooch.retrieve(url, f"sha256:{digest}", fname=path.name, path=path.parent, downloader=downloader)
    except requests.RequestException as error:
        raise ZooError(
            f"Couldn't download {name} ({type(error).__name__}). Fetch {url} yourself and save it as {path}, "
            "or set ZOO_DATA to a folder that has it."
        ) from None
    except OSError as error:
        raise ZooError(
            f"Couldn't save {path} ({error.strerror or error}). Set ZOO_DATA to a writable folder."
        ) from None
    except ValueError:
        raise ZooError(f"{url} sent a file with the wrong hash, so it wasn't kept. Try again later.") from None
    finally:
        pooch.get_logger().setLevel(level)
    return path


@cache
def sources() -> dict[str, tuple[str, str]]:
    """Each file's address and SHA-256, by its name in the cache."""
    folders = yaml.safe_load(Path(__file__).with_name("downloads.yaml").read_text(encoding="utf-8"))
    return {
        f"{folder}/{Path(file).name}": (source["url"] + file, digest)
        for folder, source in folders.items()
        for file, digest in source["files"].items()
    }
