"""Strict, frozen settings: the base of every module's options and of the config itself."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from nexus.errors import InputError, suggest

M = TypeVar("M", bound=BaseModel)
RESERVED = ("use", "inputs")


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Options(Settings):
    """A module's options. A `Path` is relative to the file that set it, and its contents count as input."""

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
        """The files and folders that the module reads. A step runs again when one of them changes."""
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


def validate(model: type[M], values: Mapping[str, Any], place: str, folders: Mapping[str, Path] | None = None) -> M:
    """Validate strictly: `true` is no number, and "3" is none either."""
    try:
        text = json.dumps(values, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
        return model.model_validate_json(text, strict=True, context=folders)
    except ValidationError as error:
        raise InputError(*(_explain(model, place, fault) for fault in error.errors())) from None
    except TypeError as error:
        raise InputError(f"{place}: {error}") from None


def _explain(model: type[BaseModel], place: str, fault: Mapping[str, Any]) -> str:
    where = ".".join(str(part) for part in (place, *fault["loc"]) if part != "")
    if fault["type"] == "extra_forbidden":
        known = model.model_fields if len(fault["loc"]) == 1 else ()
        return f"{where}: unknown option. {suggest(fault['loc'][-1], known) if known else ''}".strip()
    if fault["type"] == "missing":
        return f"{where}: must be given"
    message = fault["msg"].removeprefix("Value error, ")
    return f"{where}: {message}" if fault["type"] == "value_error" else f"{where}: {message}, not {fault['input']!r}"
