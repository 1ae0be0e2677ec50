"""The command's JSON as Python objects."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ._actions import ACTION_FIELDS, Action
from ._argument_columns import with_arguments
from ._buffers import optional

if TYPE_CHECKING:
    from pandas import DataFrame

# The attributes for fields whose names are reserved words of Python.
RESERVED = {"lam": "lambda", "from_": "from"}


class Record:
    """An object of the JSON. Its fields are attributes, and items too; iterating gives their names."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, name: str | float) -> Any:
        return wrapped(self._fields[str(name)])

    if not TYPE_CHECKING:  # So that a checker knows only the declared fields.

        def __getattr__(self, name: str) -> Any:
            is_spelt_otherwise = name in RESERVED and RESERVED[name] in self._fields
            field = RESERVED[name] if is_spelt_otherwise else name
            if name.startswith("_") or field not in self._fields:
                known = "" if name.startswith("_") else f"; the fields here are {', '.join(self._fields)}"
                raise AttributeError(f"there is no `{name}`{known}")
            return self[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __eq__(self, other: object) -> bool:
        return self._fields == (other._fields if isinstance(other, Record) else other)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        return repr(self._fields)

    def keys(self) -> list[str]:
        return list(self._fields)

    def items(self) -> list[tuple[str, Any]]:
        return [(name, self[name]) for name in self._fields]

    def to_frame(self) -> "DataFrame":
        """A row for each field, if all of them are objects, as tracked amounts are; else one row."""
        if self._fields and all(isinstance(field, dict) for field in self._fields.values()):
            return rows_frame(list(self._fields.values())).set_axis(list(self._fields))
        return rows_frame([self._fields])


Field = TypeVar("Field")
AnyRecord = TypeVar("AnyRecord", bound=Record)


class ByName(Record, Generic[Field]):
    """For annotations: an object whose fields have the model's own names, and all one type."""

    if TYPE_CHECKING:

        def __getitem__(self, name: str | float) -> Field: ...

        def __getattr__(self, name: str) -> Field: ...

        def items(self) -> list[tuple[str, Field]]: ...


class Records(list[AnyRecord]):
    """A list of objects in the JSON."""

    def to_frame(self) -> "DataFrame":
        return rows_frame([record._fields for record in self])


def wrapped(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        return Records(map(Record, value))
    return value


def rows_frame(rows: list[Any]) -> "DataFrame":
    frame: DataFrame = optional("pandas", "to_frame").json_normalize(rows)
    for name in ACTION_FIELDS:
        # A column of pandas's own strings would drop what an action knows.
        if any(isinstance(row.get(name), Action) for row in rows):
            frame[name] = optional("pandas", "to_frame").Series([row.get(name) for row in rows], dtype=object)
    return with_arguments(frame, None)
