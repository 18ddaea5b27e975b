"""The config's JSON schema and the settings reference, generated from the models."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic.json_schema import models_json_schema

from chargeplan.charging.settings import RecordSettings, SiteSettings
from chargeplan.core.quantity import PLAIN_UNITS, quantity_of
from chargeplan.core.settings import Strict, as_label
from chargeplan.equipment.settings import GridConnection
from chargeplan.io.source import FeedSource, TableSource
from chargeplan.network.settings import Box, NetworkSettings
from chargeplan.pipeline.config import ConfigFile, RunHeader
from chargeplan.solver.settings import SolverSettings
from chargeplan.studies import NAMES, find
from chargeplan.studies.settings import StudySettings


def schema() -> dict[str, Any]:
    models: list[type[BaseModel]] = [ConfigFile, RunHeader, *(find(n).settings for n in NAMES)]
    references, shared = models_json_schema([(model, "validation") for model in models])
    definitions = shared["$defs"]
    top, header, *runs = (
        definitions.pop(references[model, "validation"]["$ref"].split("/")[-1]) for model in models
    )
    for name, run in zip(NAMES, runs):
        run["properties"] |= header["properties"] | {"study": {"const": name}}
        run["description"] = run["description"].split("\n")[0]
        run["required"] = ["study"]  # the others may stand in the sweep
    bare_path = {"type": "string", "not": {"const": "gravity"}}
    tables: list[type] = [FeedSource, TableSource, *TableSource.__subclasses__()]
    short_forms: dict[str, Any] = {table.__name__: bare_path for table in tables}
    short_forms["Period"] = {"type": ["integer", "string", "array"]}
    for name in short_forms.keys() & definitions.keys():
        definitions[name] = {"anyOf": [short_forms[name], definitions[name]]}
    for model in [top, *runs, *definitions.values()]:
        _with_units(model.get("properties", {}))
    for name, run in zip(NAMES, runs):
        aliases = find(name).settings.ALIASES.items()
        run["properties"] |= {old: run["properties"][new] for old, new in aliases}
    top["properties"]["runs"]["additionalProperties"] = {"oneOf": runs}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **top, "$defs": definitions}


def _with_units(properties: dict[str, Any]) -> None:
    """A number may be written as text with its unit, and a tariff as a path."""
    for name, schema in properties.items():
        if schema.get("unit", "text") not in ("text", "keyword") or name == "tariff":
            about = {
                k: schema.pop(k) for k in ("title", "description", "default", "unit") if k in schema
            }
            text = {"type": "string", "pattern": r"\." if name == "tariff" else r"\d"}
            listed = [{"type": "array"}] * ("array" in str(schema))
            properties[name] = about | {"anyOf": [schema, text, *listed]}


def settings_page() -> str:
    common = {**RunHeader.model_fields, **StudySettings.model_fields}
    sections = {
        "Top level": ConfigFile.model_fields,
        "`solver`": SolverSettings.model_fields,
        "A network": NetworkSettings.model_fields,
        "`bbox`": Box.model_fields,
        "A table": TableSource.model_fields,
        "Every run": common,
        "A charging site, in overstay and pricing": SiteSettings.model_fields,
    }
    sections |= _sections(SiteSettings.__module__)
    sections["A `connection`"] = GridConnection.model_fields
    shared = common | SiteSettings.model_fields
    for name in NAMES:
        fields = find(name).settings.model_fields
        at_site = issubclass(find(name).settings, SiteSettings)
        sections[f"`study: {name}`"] = {
            k: v for k, v in fields.items() if k not in (shared if at_site else common)
        }
        sections |= _sections(find(name).settings.__module__)
    lines = [
        "# Settings",
        "",
        "`make docs` writes this page and `config/schema.json` from the code.",
        "A bare number is in the unit given here. A setting may [carry its own](inputs.md#units).",
    ]
    for title, fields in sections.items():
        lines += ["", f"## {title}", "", "| Key | Default | Unit | Meaning |", "|---|---|---|---|"]
        lines += [_row(name, field) for name, field in fields.items()]
    return "\n".join([*lines, *_aliases()]) + "\n"


def _aliases() -> Iterator[str]:
    yield from (
        "",
        "## Other names",
        "",
        "These names work as well. Give one name of a setting.",
        "",
    )
    yield from ("| Study | Name | Stands for |", "|---|---|---|")
    for name in NAMES:
        for old, new in find(name).settings.ALIASES.items():
            yield f"| {name} | `{old}` | `{new}` |"


def _sections(module: str) -> dict[str, dict[str, FieldInfo]]:
    sections = {}
    for part in _parts(module):
        inherited = TableSource.model_fields if issubclass(part, TableSource) else {}
        fields = {k: v for k, v in part.model_fields.items() if k not in inherited}
        sections[str(part.__doc__).split(". ")[0].rstrip(".")] = fields
    return sections


def _parts(module: str) -> Iterator[type[BaseModel]]:
    """The nested settings that a module defines."""
    for value in vars(import_module(module)).values():
        nested = isinstance(value, type) and issubclass(value, Strict) and value is not Strict
        if (
            nested
            and value.__module__ == module
            and not issubclass(value, StudySettings | RecordSettings)
        ):
            yield value


def _row(name: str, field: FieldInfo) -> str:
    if field.is_required():
        default = "required"
    else:
        plain = isinstance(field.default, str | int | float)
        default = f"`{as_label(field.default)}`" if plain else ""
    meaning = " ".join(str(field.description).split())
    if get_origin(field.annotation) is Literal:
        meaning += f" One of {', '.join(f'`{choice}`' for choice in get_args(field.annotation))}."
    return f"| `{field.alias or name}` | {default} | {_unit(field)} | {meaning} |"


def _unit(field: FieldInfo) -> str:
    if (quantity := quantity_of(field)) is None or quantity.unit in PLAIN_UNITS:
        return ""
    return f"{'money' * quantity.is_money} {quantity.unit_words}".strip() or quantity.unit
