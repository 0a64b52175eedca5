"""Typed datasets: a class that declares its variables, around a plain `xarray.Dataset`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar, overload

import numpy as np
import xarray as xr

from nexus.errors import suggest

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Every interface that has been imported, by its qualified name.
KNOWN: dict[str, type["Interface"]] = {}


@dataclass
class Variable:
    """One variable of an interface. Reading it from an instance gives an `xarray.DataArray`."""

    dims: str  # names, separated by spaces; "" for a scalar
    units: str  # may name an attribute, as in "{currency}/MWh"
    meaning: str
    _: KW_ONLY
    dtype: Literal["float64", "float32", "int64", "bool", "str"] = "float64"
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    refers: str | None = None  # "dataset.dimension", or one of this dataset's dimensions, where "" means none
    optional: bool = False
    neutral: float | None = None  # what an absent feedback stands for, and so where the first residual starts
    tracked: bool = True  # whether it counts in a loop's residual
    discrete: bool = False  # must repeat exactly, and is never averaged; implied for all but floats
    name: str = field(default="", init=False)

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(self.dims.split())

    @property
    def continuous(self) -> bool:
        return self.dtype.startswith("float") and not self.discrete

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: "Interface", owner: type) -> xr.DataArray: ...
    def __get__(self, instance: "Interface | None", owner: type) -> "Self | xr.DataArray":
        if instance is None:
            return self
        if self.name not in instance.data:
            raise AttributeError(f"this {instance.dataset_name} has no {self.name}; test with `{self.name!r} in ...`")
        return instance.data[self.name]


@dataclass
class Attribute(Generic[T]):
    """A name or number that describes a whole dataset. If a module omits it, it comes from the other datasets."""

    kind: Callable[[Any], T]
    meaning: str
    name: str = field(default="", init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: "Interface", owner: type) -> T: ...
    def __get__(self, instance: "Interface | None", owner: type) -> "Self | T":
        return self if instance is None else self.kind(instance.data.attrs[self.name])


def derived(method: F) -> F:
    """Mark a method as a result that is worked out on request. Its annotated arguments are other datasets."""
    method.is_derived = True  # type: ignore[attr-defined]
    return method


class Interface:
    """Base of all typed datasets: `class Economy(Interface, name="economy")`."""

    dataset_name: ClassVar[str]
    variables: ClassVar[dict[str, Variable]] = {}
    attributes: ClassVar[dict[str, Attribute[Any]]] = {}
    same_labels: ClassVar[dict[str, str]] = {}
    some_labels: ClassVar[dict[str, str]] = {}
    cumulative: ClassVar[bool] = False

    def __init_subclass__(
        cls,
        name: str | None = None,
        same_labels: Mapping[str, str] | None = None,
        some_labels: Mapping[str, str] | None = None,
        cumulative: bool | None = None,
    ) -> None:
        """Register the class.

        `same_labels` and `some_labels` tie a dimension to all, or to some, of the labels of a "dataset.dimension".
        A `cumulative` feedback starts each year where the year before ended.
        """
        if not (name or getattr(cls, "dataset_name", "")).isidentifier():
            raise TypeError(f'{cls.__name__} needs a dataset name: class {cls.__name__}(Interface, name="my_data")')
        members = {key: value for base in reversed(cls.__mro__) for key, value in vars(base).items()}
        parents = [base for base in cls.__bases__ if issubclass(base, Interface)]
        cls.dataset_name = name or cls.dataset_name
        cls.variables = {key: value for key, value in members.items() if isinstance(value, Variable)}
        cls.attributes = {key: value for key, value in members.items() if isinstance(value, Attribute)}
        cls.same_labels = {k: v for base in parents for k, v in base.same_labels.items()} | dict(same_labels or {})
        cls.some_labels = {k: v for base in parents for k, v in base.some_labels.items()} | dict(some_labels or {})
        cls.cumulative = cls.cumulative if cumulative is None else cumulative
        KNOWN[qualified_name(cls)] = cls

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data

    @classmethod
    def build(cls, coords: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """Make a dataset from labels and arrays. Plain arrays take the declared dimensions and units."""
        labels = {dim: np.asarray(index) for dim, index in (coords or {}).items()}
        return cls(xr.Dataset(coords=labels)).replace(**values)

    def replace(self, **values: Any) -> Self:
        """A copy with some variables or attributes set anew. A number fills its variable; None removes it."""
        data = self.data.drop_vars([name for name in values if name in self.data.data_vars])
        data = data.assign_attrs({name: value for name, value in values.items() if name in self.attributes})
        arrays = {
            name: self._as_array(name, value)
            for name, value in values.items()
            if name not in self.attributes and value is not None
        }
        # An exact join, so that mismatched labels are an error and never NaN or a silent cut.
        return type(self)(xr.merge([data, xr.Dataset(arrays)], join="exact", compat="override"))

    def _as_array(self, name: str, value: Any) -> xr.DataArray | xr.Variable:
        if name not in self.variables:
            raise TypeError(f"{self.dataset_name} has no variable {name!r}. {suggest(name, self.variables)}")
        spec = self.variables[name]
        if isinstance(value, xr.DataArray):
            return value.reset_coords(drop=True).assign_attrs(units=value.attrs.get("units", spec.units))
        array = np.asarray(value)
        if array.ndim == 0 and spec.dimensions:
            array = np.full([self.data.sizes[dim] for dim in spec.dimensions], array)
        return xr.Variable(spec.dimensions, array, {"units": spec.units})

    @classmethod
    def referred(cls) -> set[str]:
        """The datasets whose labels this one must match."""
        references = [*cls.same_labels.values(), *cls.some_labels.values(), *(v.refers for v in cls.variables.values())]
        return {reference.partition(".")[0] for reference in references if reference and "." in reference}

    def labels(self, dim: str) -> Any:
        """A dimension's labels, as a pandas index."""
        return self.data.indexes[dim]

    def problems(self) -> Iterable[str]:
        """Faults that the declarations cannot express. Any of them fails the hand-over."""
        return ()

    def warnings(self) -> Iterable[str]:
        """What the user must know about these values."""
        return ()

    def headlines(self) -> Mapping[str, str]:
        """The few results that belong in the closing summary."""
        return {}

    def figures(self) -> Mapping[str, xr.DataArray]:
        """The few numbers by which runs are compared, with their units. By default, the scalars."""
        return {str(name): array for name, array in self.data.items() if not array.ndim and array.dtype.kind in "if"}

    def __contains__(self, name: str) -> bool:
        return name in self.data

    def __repr__(self) -> str:
        return f"{type(self).__name__}\n{self.data!r}"

    def _repr_html_(self) -> str:
        return self.data._repr_html_()


def qualified_name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"
