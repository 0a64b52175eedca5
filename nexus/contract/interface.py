"""Typed datasets: a class that declares its variables, around a plain `xarray.Dataset`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar, overload

import numpy as np
import xarray as xr

from nexus.contract.errors import suggest

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Every interface that has been imported, by its qualified name.
KNOWN: dict[str, type["Interface"]] = {}


@dataclass
class Variable:
    """One variable of an interface. Reading it from an instance gives an `xarray.DataArray`.

    Attributes:
        dims: Names, separated by spaces; "" for a scalar.
        units: May name an attribute, as in "{currency}/MWh".
        meaning: A few words, which are stored with the values.
        dtype: The type that the values are stored as.
        low: The least value allowed.
        high: The greatest value allowed.
        choices: The only texts allowed.
        refers: The labels that each value must be one of: "dataset.dimension", or a dimension of
            this dataset, in which case "" stands for none.
        optional: Whether a dataset may lack it.
        neutral: What an absent feedback stands for, and so where the first residual starts.
        tracked: Whether it counts in a loop's residual.
        discrete: Whether it must repeat exactly and is never averaged; implied for all but floats.
        internal: Whether it is no result, so that diffs and exports leave it out.
    """

    dims: str
    units: str
    meaning: str
    _: KW_ONLY
    dtype: Literal["float64", "float32", "int64", "bool", "str"] = "float64"
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    refers: str | None = None
    optional: bool = False
    neutral: float | None = None
    tracked: bool = True
    discrete: bool = False
    internal: bool = False
    name: str = field(default="", init=False)

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of its dimensions."""
        return tuple(self.dims.split())

    @property
    def continuous(self) -> bool:
        """Whether a loop may average it."""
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
            hint = f"test with `{self.name!r} in ...`"
            raise AttributeError(f"this {instance.dataset_name} has no {self.name}; {hint}")
        return instance.data[self.name]


@dataclass
class Attribute(Generic[T]):
    """A name or number that describes a whole dataset.

    If a module omits it, it comes from the other datasets.
    """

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
    """Mark a method as a result that is worked out on request.

    Its annotated arguments are other datasets.
    """
    method.is_derived = True  # type: ignore[attr-defined]
    return method


class Interface:
    """Base of all typed datasets: `class Economy(Interface, name="economy")`.

    Beside `name`, a subclass takes three keywords. `same_labels` and `some_labels` tie a dimension
    to all, or to some, of the labels of a "dataset.dimension". A `cumulative` feedback starts each
    year where the year before ended.

    A subclass of another interface may set `stands_in_for` to that one's name. In a run that has
    it, all other readers of that dataset then get this one.

    `data` is the `xarray.Dataset` inside, and `variables` holds the declarations by name. `"name"
    in dataset` tells whether an optional variable is there.
    """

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
        if not (name or getattr(cls, "dataset_name", "")).isidentifier():
            example = f'class {cls.__name__}(Interface, name="my_data")'
            raise TypeError(f"{cls.__name__} needs a dataset name: {example}")
        cls.dataset_name = name or cls.dataset_name

        members: dict[str, Any] = {}
        for base in reversed(cls.__mro__):
            members |= vars(base)
        cls.variables = {key: spec for key, spec in members.items() if isinstance(spec, Variable)}
        cls.attributes = {key: spec for key, spec in members.items() if isinstance(spec, Attribute)}

        cls.same_labels = {}
        cls.some_labels = {}
        for parent in cls.__bases__:
            if issubclass(parent, Interface):
                cls.same_labels |= parent.same_labels
                cls.some_labels |= parent.some_labels
        cls.same_labels.update(same_labels or {})
        cls.some_labels.update(some_labels or {})

        if cumulative is not None:
            cls.cumulative = cumulative
        KNOWN[qualified_name(cls)] = cls

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data

    @classmethod
    def build(cls, coords: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """Make a dataset from labels and arrays.

        Plain arrays take the declared dimensions and units.
        """
        labels = {dim: np.asarray(index) for dim, index in (coords or {}).items()}
        return cls(xr.Dataset(coords=labels)).replace(**values)

    def replace(self, **values: Any) -> Self:
        """A copy with some variables or attributes set anew.

        A number fills its variable, and None removes it.
        """
        replaced = [name for name in values if name in self.data.data_vars]
        attributes = {name: value for name, value in values.items() if name in self.attributes}
        arrays = {
            name: self._as_array(name, value)
            for name, value in values.items()
            if name not in attributes and value is not None
        }
        kept = self.data.drop_vars(replaced).assign_attrs(attributes)
        # An exact join, so that mismatched labels are an error and never NaN or a silent cut.
        return type(self)(xr.merge([kept, xr.Dataset(arrays)], join="exact", compat="override"))

    def _as_array(self, name: str, value: Any) -> xr.DataArray | xr.Variable:
        if name not in self.variables:
            hint = suggest(name, self.variables)
            raise TypeError(f"{self.dataset_name} has no variable {name!r}. {hint}")
        spec = self.variables[name]
        if isinstance(value, xr.DataArray):
            units = value.attrs.get("units", spec.units)
            return value.reset_coords(drop=True).assign_attrs(units=units)
        array = np.asarray(value)
        if array.ndim == 0 and spec.dimensions:
            array = np.full([self.data.sizes[dim] for dim in spec.dimensions], array)
        return xr.Variable(spec.dimensions, array, {"units": spec.units})

    @classmethod
    def referred(cls) -> set[str]:
        """The datasets whose labels this one must match."""
        references = [*cls.same_labels.values(), *cls.some_labels.values()]
        references += [spec.refers for spec in cls.variables.values() if spec.refers]
        return {reference.partition(".")[0] for reference in references if "." in reference}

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
        """The few numbers by which runs are compared, with units. By default, the scalars."""
        return {
            str(name): array
            for name, array in self.data.items()
            if not array.ndim and array.dtype.kind in "if"
        }

    def compared_with(self, other: Self) -> Mapping[str, xr.DataArray]:
        """What `nexus diff` is to say beyond its table, by title. Each has one dimension."""
        return {}

    def __contains__(self, name: str) -> bool:
        return name in self.data

    def __repr__(self) -> str:
        return f"{type(self).__name__}\n{self.data!r}"

    def _repr_html_(self) -> str:
        return self.data._repr_html_()


def qualified_name(kind: type) -> str:
    """The name by which a run folder records an interface."""
    return f"{kind.__module__}:{kind.__qualname__}"


def is_kind(kind: type, base: type) -> bool:
    """`issubclass`, also where one of the two comes from an earlier import of the same file."""
    return qualified_name(base) in map(qualified_name, kind.__mro__)
