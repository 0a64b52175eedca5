"""Strict, frozen settings: the base of every module's options and of the config itself."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from nexus.contract.errors import InputError, suggest

M = TypeVar("M", bound=BaseModel)
RESERVED = ("use", "inputs")


class Settings(BaseModel):
    """Refuses unknown keys and numbers that are not finite, and cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Options(Settings):
    """A module's options, as pydantic fields.

    A `Path` is relative to the file that set it, and its contents count as input.
    """

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for name in RESERVED:
            if name in cls.model_fields:
                raise TypeError(f"{name!r} cannot be the name of an option")

    @field_validator("*")
    @classmethod
    def _anchor_paths(cls, value: Any, info: ValidationInfo) -> Any:
        return _anchored(value, base_folder(info))

    def input_files(self) -> list[Path]:
        """The files and folders that the module reads. A change in one makes its step run again."""
        return list(_paths(self.model_dump()))


def base_folder(info: ValidationInfo) -> Path:
    """The folder against which the option being validated resolves a relative path."""
    return (info.context or {}).get(info.field_name, Path.cwd())


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return (folder / value.expanduser()).resolve()
    if type(value) in (list, tuple):
        return type(value)(_anchored(item, folder) for item in value)
    if isinstance(value, dict):
        return {key: _anchored(item, folder) for key, item in value.items()}
    return value


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)


def validate(
    model: type[M],
    values: Mapping[str, Any],
    place: str,
    folders: Mapping[str, Path] | None = None,
    advice: str = "",
) -> M:
    """Make a pydantic model strictly: `true` is no number, and "3" is none either.

    Raises one InputError with every fault, each named by `place` and its key. `folders` gives,
    for each key, the folder that a relative path starts from. `advice` follows an unknown key.
    """
    try:
        text = json.dumps(values, default=_as_json)
        return model.model_validate_json(text, strict=True, context=folders)
    except ValidationError as error:
        faults = [
            _explain(model, place, fault) + advice * (fault["type"] == "extra_forbidden")
            for fault in error.errors()
        ]
        raise InputError(*faults) from None
    except TypeError as error:
        raise InputError(f"{place}: {error}") from None


def _as_json(value: Any) -> Any:
    """NumPy's arrays and numbers as Python's, and anything else as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _explain(model: type[BaseModel], place: str, fault: Mapping[str, Any]) -> str:
    where = ".".join(str(part) for part in (place, *fault["loc"]) if part != "")
    if fault["type"] == "extra_forbidden":
        is_nested = len(fault["loc"]) > 1
        if is_nested or not model.model_fields:
            return f"{where}: unknown option."
        return f"{where}: unknown option. {suggest(fault['loc'][-1], model.model_fields)}"
    if fault["type"] == "missing":
        return f"{where}: must be given"
    if fault["type"] == "value_error":
        return f"{where}: {fault['msg'].removeprefix('Value error, ')}"
    return f"{where}: {fault['msg']}, not {fault['input']!r}"
