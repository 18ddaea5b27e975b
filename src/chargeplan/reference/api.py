"""The page of the Python interface, from the docstrings of all that the packages export."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from chargeplan.studies import NAMES

PACKAGES = ("chargeplan", "chargeplan.network", *(f"chargeplan.studies.{name}" for name in NAMES))


def public() -> Iterator[tuple[str, Any]]:
    """Each exported function and class, and after a class the methods that have an interface."""
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield f"{package.__name__}.{name}", (exported := getattr(package, name))
            for member_name, member in vars(exported).items() if inspect.isclass(exported) else ():
                if inspect.isfunction(member) and re.search("Args:|Returns:", member.__doc__ or ""):
                    yield f"{package.__name__}.{name}.{member_name}", member


def api_page() -> str:
    lines = [
        "# Python reference",
        "",
        "`make docs` writes this page from the code, and the tests run its examples."
        " [Python](python.md) is the introduction.",
    ]
    for path, item in public():
        lines += ["", f"## `{path}`", ""]
        if inspect.isfunction(item):
            lines += ["```text", f"{item.__name__}({', '.join(_parameters(item))})", "```", ""]
        for section in re.split(r"\n\n(?=[A-Z]\w+:\n)", inspect.getdoc(item) or ""):
            listed_elsewhere = path.endswith(".Settings") and section.startswith("Args:")
            link = f"[Settings](settings.md#study-{path.split('.')[-2]}) lists the arguments."
            lines += [link if listed_elsewhere else _markdown(section), ""]
        lines.pop()
    return "\n".join(lines) + "\n"


def _parameters(function: Any) -> Iterator[str]:
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self":
            yield str(parameter.replace(annotation=parameter.empty))


def _markdown(section: str) -> str:
    title, _, body = section.partition(":\n")
    body = inspect.cleandoc(f"\n{body}")
    if title == "Example":
        return f"```pycon\n{body}\n```"
    if title == "Returns":
        return f"**Returns:** {' '.join(body.split())}"
    if title not in ("Args", "Attributes", "Raises"):
        return section
    entries = (" ".join(entry.split()).split(": ", 1) for entry in re.split(r"\n(?=\S)", body))
    header = {
        "Args": "Argument | Meaning",
        "Attributes": "Attribute | Meaning",
        "Raises": "Raises | When",
    }
    return "\n".join(
        [f"| {header[title]} |", "|---|---|", *(f"| `{a}` | {b} |" for a, b in entries)]
    )
