"""The hash of a module's code, which decides whether a stored step can be used again."""

import ast
import hashlib
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import FunctionType
from typing import Any

from nexus.contract.errors import InputError
from nexus.storage.hashes import digest


def code_digest(function: Callable[..., Any]) -> str:
    """Covers the function's file, the local files that it imports, and its libraries' versions."""
    home = getattr(function, "__module__", None) or "__main__"
    file = getattr(sys.modules.get(home), "__file__", None)
    found: dict[str, str] = {"nexus": version("nexus-coupling")}
    if file and file.endswith(".py") and Path(file).is_file():
        _follow(home, Path(file), home.partition(".")[0], found)
    for value in list(getattr(function, "__globals__", {}).values()):
        if isinstance(value, FunctionType) and (wrapped := getattr(value, "nexus_wraps", None)):
            found[f"<{wrapped.__module__}>"] = code_digest(wrapped)
    namesake = getattr(sys.modules.get(home), getattr(function, "__name__", ""), None)
    shown_by_file = file and namesake is function and home != "__main__"
    if not shown_by_file and not home.startswith("nexus."):
        found["<state>"] = _pickled(function)
    return digest(sorted(found.values()))


def _pickled(function: Callable[..., Any]) -> str:
    """A notebook's function, or a closure, depends on live values that no file shows."""
    import cloudpickle

    try:
        return hashlib.sha256(cloudpickle.dumps(function)).hexdigest()
    except Exception:  # what cannot be pickled never counts as unchanged
        return uuid.uuid4().hex


def _follow(name: str, file: Path, own: str, found: dict[str, str]) -> None:
    """Put the hash of this file in `found`, and those of all that it imports."""
    source = file.read_bytes()
    found[name] = hashlib.sha256(source).hexdigest()
    _check_loaded(name, file, found[name])
    package = name if file.name == "__init__.py" else name.rpartition(".")[0]
    for imported in _imports(source, package):
        top, *rest = imported.split(".")
        root = (
            None if top in sys.stdlib_module_names or top in ("nexus", "__main__") else _locate(top)
        )
        if root is None:
            continue
        if top != own and (release := _release(top, root)):
            found[top] = f"{top} {release}"
            continue
        for depth in range(len(rest) + 1):
            base = root.joinpath(*rest[:depth])
            target = next(
                (
                    path
                    for path in (base / "__init__.py", base.with_suffix(".py"))
                    if path.is_file()
                ),
                None,
            )
            if target and (child := ".".join([top, *rest[:depth]])) not in found:
                _follow(child, target, own, found)


def _check_loaded(name: str, file: Path, content: str) -> None:
    """An edited file's old code would run, and its result be stored under the new code's key."""
    module = sys.modules.get(name)
    if module is None or module.__spec__ is None:  # a plugin file is always read anew
        return
    # A reload gives the module a new spec.
    spec, seen = vars(module).get("__nexus_source__", (None, None))
    if seen not in (None, content) and spec is module.__spec__:
        raise InputError(
            f"{file} has changed since Python imported it. Reload it, or restart Python."
        )
    vars(module)["__nexus_source__"] = module.__spec__, content


@cache
def _imports(source: bytes, package: str) -> list[str]:
    return list(
        dict.fromkeys(
            name for node in _statements(ast.parse(source)) for name in _imported(node, package)
        )
    )


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Far quicker than `ast.walk`, which visits every expression too."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, block, ()):
            yield child
            yield from _statements(child)


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and (package or not node.level):
        base = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{base}.{alias.name}" for alias in node.names)


def _locate(top: str) -> Path | None:
    """A top-level package's folder, or a single module's file."""
    try:
        spec = find_spec(top)
    except ValueError:  # a plugin file, which has no spec
        file = getattr(sys.modules[top], "__file__", None)
        return Path(file) if file else None
    place = spec and next(iter(spec.submodule_search_locations or [spec.origin or ""]), None)
    return Path(place) if place else None


@cache
def _release(top: str, root: Path) -> str | None:
    """What identifies an installed library, or None for code that the user may edit."""
    if not {"site-packages", "dist-packages"} & set(root.parts):
        return None
    try:
        return version(top)
    except PackageNotFoundError:  # its distribution has another name
        files = sorted(root.glob("*.py")) if root.is_dir() else [root]
        return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])
