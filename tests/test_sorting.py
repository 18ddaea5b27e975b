import numpy as np
import pytest

from chargeplan.core.sorting import argsort, unique


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 33, 64, 1000])
def test_the_compiled_sorts_agree_with_numpy_and_keep_ties_in_order(count):
    keys = np.random.default_rng(count).choice([-np.inf, *range(1 + count // 3), np.inf], count)
    assert argsort(keys).tolist() == np.argsort(keys, kind="stable").tolist()
    assert unique(keys).tolist() == np.unique(keys).tolist()
