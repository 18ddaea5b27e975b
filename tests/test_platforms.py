"""`make install` names what is in the way, before pip fails on it."""

import runpy

import pytest

from chargeplan.core.paths import ROOT

obstacle = runpy.run_path(ROOT / "workflow" / "check_platform.py")["obstacle"]


@pytest.mark.parametrize(
    ("machine", "named"),
    [
        (((3, 11), "Linux", "aarch64", (2, 28), None), None),
        (((3, 13), "Darwin", "arm64", (15, 1), None), None),
        (((3, 14), "Linux", "x86_64", (2, 39), "cc"), None),
        (((3, 14), "Linux", "x86_64", (2, 39), None), "C compiler"),
        (((3, 10), "Linux", "x86_64", (2, 39), "cc"), "Python 3.11"),
        (((3, 12), "Linux", "x86_64", (), "cc"), "glibc"),
        (((3, 12), "Darwin", "arm64", (14, 7), "cc"), "macOS 15"),
        (((3, 12), "Darwin", "x86_64", (15,), "cc"), "Intel"),
        (((3, 12), "Windows", "AMD64", (), None), "WSL"),
    ],
)
def test_platforms(machine, named):
    assert named in obstacle(*machine) if named else obstacle(*machine) is None
