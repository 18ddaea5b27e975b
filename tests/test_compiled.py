import os
import runpy
import shutil
import subprocess
import sys

import numpy as np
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


def test_a_slice_of_another_shape_is_refused_also_by_a_compiled_callee(tmp_path):
    (tmp_path / "copies.py").write_text(
        f"{JIT}"
        "@jit\ndef copy(a, b, start=0): a[start:] = b\n"
        "@jit\ndef twice(a, b):\n    copy(a, b)\n    copy(a, b, 1)\n"
    )
    copies = runpy.run_path(str(tmp_path / "copies.py"))
    with pytest.raises(ValueError, match="slice of another shape"):
        copies["twice"](target := np.zeros(3), np.ones(3))
    assert target.tolist() == [1, 1, 1]
