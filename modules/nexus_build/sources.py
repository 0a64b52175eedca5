"""The public files of `files.csv`: downloaded into a cache, or found in a folder."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pooch

from nexus import InputError
from nexus.messages import listing
from nexus_kit.tables import check_file

GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class File:
    """A file of a GitHub repository, at one commit."""

    repository: str
    commit: str
    path: str
    size: int
    sha256: str

    def within(self, folder: Path) -> Path:
        """Where it lies in a cache, or in a folder of sources."""
        return folder / self.repository / self.path

    def is_at(self, path: Path) -> bool:
        """Whether that is this very file."""
        return path.is_file() and pooch.file_hash(str(path)) == self.sha256


@dataclass(frozen=True)
class Sources:
    """Files that are there, and have been checked.

    Attributes:
        paths: Where each lies.
        own: The user's files, each in place of a pinned one.
    """

    paths: dict[File, Path]
    own: dict[File, Path] = field(default_factory=dict)

    def __getitem__(self, part: str) -> Path:
        """The one whose path holds this text."""
        (path,) = [path for file, path in (self.paths | self.own).items() if part in file.path]
        return path

    def origins(self) -> list[tuple[str, str, str]]:
        """Each one's repository, commit and path; or for the user's own, its SHA-256 and name."""
        pinned = [(file.repository, file.commit, file.path) for file in self.paths]
        own = [("your own", pooch.file_hash(str(path)), path.name) for path in self.own.values()]
        return pinned + own


def pinned_files(table: pd.DataFrame) -> list[File]:
    """From rows of a `files.csv`."""
    return [
        File(row.repository, row.commit, row.path, row.bytes, row.sha256)
        for row in table.itertuples()
    ]


def own_files(files: list[File], choices: list[str]) -> dict[File, Path]:
    """Each choice is `PART=FILE`, where PART is a part of one pinned file's path."""
    found = {}
    for choice in choices:
        part, has_part, name = choice.partition("=")
        meant = [file for file in files if part in file.path]
        if not has_part or len(meant) != 1:
            names = listing(file.path for file in meant or files)
            raise InputError(f"--own {choice}: expected PART=FILE, to replace just one of {names}")
        check_file(Path(name))
        found[meant[0]] = Path(name)
    return found


def in_folders(files: list[File], folders: list[Path]) -> Sources:
    """Each is laid out as OWNER/REPOSITORY/PATH. Nothing is downloaded."""
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"--sources {folder}: there is no such folder")
    problems = []
    paths = {}
    for file in files:
        places = [file.within(folder) for folder in folders]
        path = paths[file] = next(filter(Path.is_file, places), places[0])
        if not path.is_file():
            problems.append(f"{path}: is missing")
        elif not file.is_at(path):
            problems.append(
                f"{path}: is not the file of commit {file.commit[:7]}. Its SHA-256 differs, "
                f"and it has {path.stat().st_size:,} bytes where that has {file.size:,}"
            )
    if problems:
        raise InputError(*problems)
    return Sources(paths)


def downloaded(files: list[File], host: str, tell: Callable[[str], None]) -> Sources:
    """What the cache lacks is fetched. What arrives whole stays there, even if others fail."""
    cache = Path(pooch.os_cache("nexus-coupling"))
    missing = [file for file in files if not file.is_at(file.within(cache))]
    tell(f"{len(files) - len(missing)} of {len(files)} files are in {cache}")
    pooch.get_logger().setLevel(logging.WARNING)
    problems = []
    for number, file in enumerate(missing, start=1):
        tell(f"[{number}/{len(missing)}] {file.repository}: {file.path}, {file.size / 1e6:.1f} MB")
        if problem := _fetch(file, host, file.within(cache)):
            problems.append(problem)
    if problems:
        raise InputError(*problems)
    return Sources({file: file.within(cache) for file in files})


def _fetch(file: File, host: str, target: Path) -> str | None:
    """Gives what was wrong with this one file. Raises InputError if the host serves none."""
    import requests

    url = f"{host.rstrip('/')}/{file.repository}/{file.commit}/{quote(file.path)}"
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        pooch.retrieve(url, file.sha256, target.name, target.parent, downloader=downloader)
    except requests.HTTPError as error:
        if error.response.status_code == HTTPStatus.TOO_MANY_REQUESTS:
            wait = error.response.headers.get("Retry-After", "")
            raise InputError(
                f"{url}: the host answers 429, as it has had too many requests. "
                f"Wait {f'{wait} seconds' if wait.isdecimal() else 'some minutes'}, and repeat the "
                "command to carry on. Or give --sources FOLDER or --mirror URL"
            ) from None
        return f"{url}: the host answers {error.response.status_code} {error.response.reason}"
    except requests.exceptions.ChunkedEncodingError:
        return f"{url}: the download was cut off. Repeat the command to carry on"
    except requests.RequestException as error:
        raise InputError(
            f"cannot download {url}: {type(error).__name__}. "
            "Repeat the command to carry on, or give --sources FOLDER"
        ) from None
    except ValueError:
        return f"{url}: is cut or has changed, as its SHA-256 is not {file.sha256}"
    return None
