"""Finding a data file: in the mirror, in the cache or on the web."""

import csv
import os
import warnings
from importlib import resources
from pathlib import Path

TIMEOUT = 8  #: seconds to wait for a server that says nothing
RETRIES = 2


class DataUnavailableError(OSError):
    """A data file is neither on this machine nor to be had from its address."""


def manifest() -> dict[str, dict[str, str]]:
    """Each file's ``sha256`` and ``url``, by its path in the mirror."""
    text = resources.files(__package__).joinpath("manifest.csv").read_text(encoding="utf-8")
    return {row["file"]: row for row in csv.DictReader(text.splitlines())}


def fetch(name: str) -> Path:
    """The path of a verified copy of a file in the manifest."""
    with warnings.catch_warnings():
        # In a notebook without ipywidgets, pooch's import of tqdm warns of a bar we never show.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch

    entry = manifest()[name]
    url = entry["url"]
    sha256 = entry["sha256"]
    if mirror := os.environ.get("HSFUSION_DATA"):
        path = Path(mirror).expanduser() / name
        if not path.is_file() or pooch.file_hash(str(path)) != sha256:
            fault = "has the wrong checksum" if path.is_file() else "is missing"
            raise DataUnavailableError(
                f"HSFUSION_DATA is set, so nothing is downloaded, and {path} {fault}. Save {url} "
                "there, or unset HSFUSION_DATA."
            )
        return path

    path = Path(pooch.os_cache("hsfusion")) / name
    logger = pooch.get_logger()
    was_disabled = logger.disabled
    logger.disabled = True  # it would print paths into notebooks
    try:
        download(url, sha256, path)
    except (OSError, ValueError) as error:
        cause = "it has the wrong checksum" if type(error) is ValueError else str(error)
        raise DataUnavailableError(
            f"Could not download {url}: {cause}. Check the connection, or save the file as {name} "
            "in a folder and set HSFUSION_DATA to that folder. With stand_in=True the loader "
            "returns a simulated look-alike instead."
        ) from error
    finally:
        logger.disabled = was_disabled
    return path


def download(url: str, sha256: str, path: Path) -> None:
    """Save a file, unless it is there and intact."""
    import pooch

    store = pooch.Pooch(
        path.parent, "", {path.name: sha256}, urls={path.name: url}, retry_if_failed=RETRIES
    )
    store.fetch(path.name, downloader=pooch.HTTPDownloader(timeout=TIMEOUT))
