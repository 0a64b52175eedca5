"""What identifies a module's code, and whether a later run may rely on that.

Only an installed release is known whole. Nothing here guesses what other code depends on.
"""

import hashlib
import json
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import Distribution, PackageNotFoundError, distribution
from importlib.metadata import packages_distributions as distributions_by_package
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError
from nexus.contract.local_code import IMPORTED_AT, OWN_FOLDERS, is_installed, source_hash
from nexus.contract.module import Module
from nexus.contract.registry import PROJECT
from nexus.storage.hashes import digest


@dataclass(frozen=True)
class Code:
    """A hash of a module's code, and whether it covers all that the results depend on."""

    digest: str
    lasts: bool


def code_of(module: Module, project: str) -> Code:
    """That of a release, or else only that of the function's own file.

    `project` is the hash of this project's code, which every module may build on.
    """
    function = module.function
    home = sys.modules.get(getattr(function, "__module__", None) or "")
    file = Path(getattr(home, "__file__", None) or "")
    # A closure or a partial holds values that no file shows.
    is_plain = getattr(home, getattr(function, "__name__", ""), None) is function
    is_adapter = home is not None and home.__name__.startswith("nexus.")
    if is_adapter or (is_plain and file in _own_files()):
        return Code(project, module.reusable is not False)
    if home and is_plain and is_installed(file) and (release := _release_of(home.__name__)):
        return Code(digest(project, release), True)
    own = source_hash(file) if is_plain and file.is_file() else _pickled(function)
    return Code(digest(project, own), bool(module.reusable))


@cache
def _own_files() -> set[Path]:
    """This project's code and data, whether it is installed or run from a checkout."""
    if is_installed(OWN_FOLDERS[0]):
        listed = distribution(PROJECT).files or ()
        files = [Path(str(file.locate())) for file in listed if file.parts[0].isidentifier()]
    else:
        files = [file for folder in OWN_FOLDERS for file in folder.rglob("*.*")]
    return {file for file in files if file.suffix in (".py", ".csv")}


def project_digest() -> str:
    """Of this project's code and its libraries' versions.

    In a checkout it is worked out once, as Python keeps what it has imported. So an edit since then
    raises InputError.
    """
    if not is_installed(OWN_FOLDERS[0]):
        for file in _own_files():
            if file.is_file() and IMPORTED_AT < file.stat().st_mtime <= time.time():
                raise InputError(f"{file} has changed since Python imported it. Restart Python.")
    return _digest_of_project()


@cache
def _digest_of_project() -> str:
    contents = sorted(source_hash(file) for file in _own_files())
    return digest(contents, [(one.name, one.version) for one in _required(distribution(PROJECT))])


@cache
def _release_of(module_name: str) -> str | None:
    """The hashes that pip has noted for its files, so that a new install counts at any version.

    None if it, or a library that it needs, is an editable install.
    """
    names = distributions_by_package().get(module_name.partition(".")[0], [])
    owners = [distribution(name) for name in names]
    needed = [one for owner in owners for one in _required(owner) if one.name != PROJECT]
    if not owners or any(_is_editable(one) for one in owners + needed):
        return None
    files = [file for one in owners + needed for file in one.files or () if file.hash]
    return digest(sorted(file.hash.value for file in files if file.hash and ".." not in file.parts))


def _required(owner: Distribution) -> list[Distribution]:
    found = []
    for line in owner.requires or ():
        if "extra ==" not in line:
            with suppress(PackageNotFoundError):  # it is for another system
                found.append(distribution(re.split(r"[^\w.-]", line)[0]))
    return found


def _is_editable(installed: Distribution) -> bool:
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    return origin.get("dir_info", {}).get("editable", False)


def _pickled(function: Callable[..., Any]) -> str:
    """For a notebook's function, or a closure."""
    import cloudpickle

    try:
        return hashlib.sha256(cloudpickle.dumps(function)).hexdigest()
    except Exception:  # what cannot be pickled never counts as unchanged
        return uuid.uuid4().hex
