"""The base of all settings, and the wording of what is wrong with them."""

import inspect
import json
import sys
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

from chargeplan.core.errors import InputError, near_miss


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


class Frame(str):
    """Stands where a file's path would, for a data frame that a program has passed in."""

    frame: Any

    def __repr__(self) -> str:
        return "a data frame"


def named(value: Any, name: str) -> Any:
    """Gives a data frame the name by which messages call it. Other values stay as they are."""
    if isinstance(value, dict) and "path" in value:
        return value | {"path": named(value["path"], name)}
    if "pandas" not in sys.modules or not isinstance(value, sys.modules["pandas"].DataFrame):
        return value
    stand_in = Frame(name)
    stand_in.frame = value
    return stand_in


class Strict(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,  # a run needs few of the studies' models
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                hint = near_miss(str(key), cls.model_fields)
                known = f" The settings here are {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown setting '{key}'.{hint or known}")
        return {key: named(value, f"the {key}") for key, value in given.items()}


Model = TypeVar("Model", bound=BaseModel)


def documented(model: type[Model]) -> type[Model]:
    """Adds the fields and what a wrong one raises to a public model's docstring, for `help`."""
    summary, _, example = inspect.cleandoc(model.__doc__ or "").partition("\n\nExample:")
    fields = (
        f"    {name}: {' '.join(str(own.description).split())}"
        for name, own in model.model_fields.items()
    )
    raises = "Raises:\n    ValueError: An argument is unknown or out of range (pydantic's `ValidationError`)."
    model.__doc__ = "\n\n".join(
        [summary, "\n".join(["Args:", *fields]), raises, f"Example:{example}"]
    )
    return model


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
