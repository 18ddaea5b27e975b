"""The files that `make docs` writes from the code."""

import json

from chargeplan.reference.api import api_page
from chargeplan.reference.settings import schema, settings_page

__all__ = ["generated", "schema"]


def generated() -> dict[str, str]:
    return {
        "docs/settings.md": settings_page(),
        "docs/api.md": api_page(),
        "config/schema.json": json.dumps(schema(), indent=1) + "\n",
    }
