"""The base of all settings, and the wording of what is wrong with them."""

import json
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from chargeplan.errors import InputError, near_miss


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"needs a number, not {str(value).lower()}")
    return value


def _divides_a_day(minutes: int) -> int:
    if 1440 % minutes:
        raise ValueError("must divide a day, as 1, 5, 15 and 60 do")
    return minutes


# Pydantic would take YAML's `yes` for 1.
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
DayStep = Annotated[Count, Field(gt=0), AfterValidator(_divides_a_day)]


class Strict(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                hint = near_miss(str(key), cls.model_fields)
                known = f" The settings here are {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown setting '{key}'.{hint or known}")
        return given


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], given: Any, place: str = "") -> Model:
    """Builds settings, or raises one message about the first thing wrong at `place`."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        # The branches of a union are tagged <so>; users never wrote those.
        keys = [str(key) for key in first["loc"] if not str(key).startswith("<")]
        where = ".".join(filter(None, [place, *keys]))
        raise InputError(f"{where}: {_explain(first)}".removeprefix(": ")) from None


def _explain(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        message = str(error["ctx"]["error"])
        return message if message.endswith((".", "?")) else f"{message}."
    if error["type"] == "missing":
        return "this setting is required. Add it."
    if error["type"] in ("model_type", "dict_type"):
        return f"needs `key: value` pairs, not {error['input']!r}."
    return f"{error['msg'].replace('Input should', 'should')}, not {error['input']!r}."


def as_label(value: Any) -> str:
    """A setting's value as text."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def by_key(*keys: str) -> Callable[[Any], str]:
    """Tags a setting that has several forms by the key that it holds, and else as a table."""

    def tag(given: Any) -> str:
        held = given if isinstance(given, Mapping) else getattr(type(given), "model_fields", ())
        return next((f"<{key}>" for key in keys if key in held), "<table>")

    return tag
