"""Entries that pickline's own reader has checked by columns need no second check, one by one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic_core import CoreSchema, core_schema

_Entries = TypeVar("_Entries")


@dataclass(frozen=True)
class Checked:
    """It holds a field's value whose entries are known to be valid."""

    value: Any


class _PassesChecked:
    def __get_pydantic_core_schema__(
        self, source: object, schema_of: Callable[[object], CoreSchema]
    ) -> CoreSchema:
        def validate(given: object, as_usual: Callable[[object], object]) -> object:
            return given.value if isinstance(given, Checked) else as_usual(given)

        schema = schema_of(source)
        python = core_schema.no_info_wrap_validator_function(validate, schema)
        return core_schema.json_or_python_schema(json_schema=schema, python_schema=python)


OrChecked = Annotated[_Entries, _PassesChecked()]
"""Such a field also takes a `Checked`. The request's own rules still apply to it."""
