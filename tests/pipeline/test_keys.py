"""What an upgrade makes again, and what it must not."""

import pytest

from chargeplan.core import stage
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.schedule import Schedule

CONFIG = {
    "networks": {"town": {"place": "Krems"}},
    "runs": {"a": {"study": "corridor", "network": "town", "range": 10}},
}


def keys():
    return {step.name: key for key, step in Schedule(load_config(CONFIG, "c")).steps.items()}


@pytest.mark.parametrize(
    ("library", "kept"),
    [
        ("scipy", {"download"}),
        ("osmium", {"download"}),
        ("cbcbox", {"download", "network", "demand", "expanded"}),
        ("mip", {"download", "network", "demand", "expanded"}),
    ],
)
def test_a_new_version_renews_what_it_decides(folder, monkeypatch, library, kept):
    before, installed = keys(), stage.versions

    def upgraded(*names):
        return {
            name: "99" if name == library else version
            for name, version in installed(*names).items()
        }

    monkeypatch.setattr(stage, "versions", upgraded)
    assert {name for name, key in keys().items() if before[name] == key} == kept


def test_every_library_in_a_key_is_installed():
    assert None not in stage.versions(*stage.LIBRARIES, "mip", "cbcbox").values()


def test_a_download_outlives_a_change_of_our_code(folder, monkeypatch):
    before, released = keys(), stage.source_hash
    monkeypatch.setattr(stage, "source_hash", lambda *names: released(*names) + "new" * len(names))
    assert {name for name, key in keys().items() if before[name] == key} == {"download"}
