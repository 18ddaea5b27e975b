"""The base of all settings, and the wording of what is wrong with them."""

import inspect
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.quantity import quantity_of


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


class _Values(dict[str, Any]):
    """Settings as plain values, which their released names find too."""

    def __init__(self, values: Mapping[str, Any], aliases: Mapping[str, str] | None = None) -> None:
        super().__init__(values)
        self._aliases = aliases or {}

    def __missing__(self, key: str) -> Any:
        if key not in self._aliases:
            raise KeyError(key)
        return self[self._aliases[key]]


class Strict(BaseModel):
    """Frozen settings that refuse unknown keys, and take numbers with their units."""

    ALIASES: ClassVar[dict[str, str]] = {}  # released names, and the settings that they stand for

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
            if key not in cls.model_fields and key not in cls.ALIASES:
                hint = near_miss(str(key), [*cls.model_fields, *cls.ALIASES])
                known = f" The settings here are {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown setting '{key}'.{hint or known}")
        whole = (
            cls.model_fields.keys() <= given.keys()
        )  # a program changes a dump by a released name
        for old, new in cls.ALIASES.items():
            if old in given and new in given and not whole:
                raise ValueError(f"has both `{new}` and `{old}`, which are one setting. Keep one")
        return {key: named(value, f"the {key}") for key, value in cls.renamed(given).items()}

    @field_validator("*", mode="before")
    @classmethod
    def _with_units(cls, given: Any, info: ValidationInfo) -> Any:
        return cls.in_our_unit(str(info.field_name), given)

    @classmethod
    def in_our_unit(cls, name: str, given: Any) -> Any:
        quantity = quantity_of(cls.model_fields[cls.ALIASES.get(name, name)])
        if quantity is None or quantity.unit in ("text", "keyword"):
            return given
        if isinstance(given, list | tuple):
            return type(given)(cls.in_our_unit(name, each) for each in given)
        if isinstance(given, dict) and "path" not in given:
            return {key: cls.in_our_unit(name, each) for key, each in given.items()}
        return quantity.read(given, name) if isinstance(given, str) else given

    @classmethod
    def renamed(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        ordered = sorted(given, key=cls.ALIASES.__contains__)
        return {cls.ALIASES.get(key, key): given[key] for key in ordered}

    def idle(self) -> Iterator[tuple[str, str]]:
        """The names of settings that have no effect beside the others, and why. A nested one
        that is named with no reason does have an effect here, whatever its own settings say."""
        yield from ()


class Aliased(Strict):
    """Settings of which some were released under other names. Programs may go on using those."""

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return super().model_copy(update=update and self.renamed(update), deep=deep)

    def model_dump(self, **options: Any) -> dict[str, Any]:
        return _Values(super().model_dump(**options), self.ALIASES)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in type(self).ALIASES:
                return getattr(self, type(self).ALIASES[name])
            return super().__getattr__(name)


Model = TypeVar("Model", bound=BaseModel)


def documented(model: type[Model]) -> type[Model]:
    """Adds the fields and what a wrong one raises to a public model's docstring, for `help`."""
    summary, _, example = inspect.cleandoc(model.__doc__ or "").partition("\n\nExample:")
    fields = (
        f"    {name}: {' '.join(str(declared.description).split())}"
        for name, declared in model.model_fields.items()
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
        for old, new in getattr(model, "ALIASES", {}).items():
            if keys[:1] == [new] and old in given:
                keys[0] = old
        where = ".".join(filter(None, [place, *keys]))
        raise InputError(f"{where}: {_explain(first)}".removeprefix(": ")) from None


def _explain(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        message = str(error["ctx"]["error"])
        return message if message.endswith((".", "?")) else f"{message}."
    if error["type"] == "missing":
        return "this setting is required. Add it."
    if error["type"] == "float_parsing":
        return f"needs a number, with or without a unit that we know, not {error['input']!r}."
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
