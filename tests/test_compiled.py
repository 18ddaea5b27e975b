import os
import shutil
import subprocess
import sys

import pytest

from chargeplan.core.paths import PACKAGE

pytestmark = pytest.mark.slow

JIT = "from chargeplan.core.compiled import jit\n"


def test_compiled_code_is_kept_until_a_module_that_it_calls_changes(tmp_path):
    package = tmp_path / "chargeplan"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__", "studies"))
    (package / "outer.py").write_text(
        JIT + "from chargeplan.inner import inner\n@jit\ndef outer(): return inner()\n"
    )

    def answer_and_hits(value):
        (package / "inner.py").write_text(JIT + f"@jit\ndef inner(): return {value}\n")
        code = "from chargeplan.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment).split()

    assert [answer_and_hits(value) for value in (1, 1, 2)] == [
        [b"1", b"0"],
        [b"1", b"1"],
        [b"2", b"0"],
    ]
