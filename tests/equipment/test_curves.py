"""Charging curves, by hand and from the public data set."""

from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import TypeAdapter

from chargeplan.core.errors import InputError
from chargeplan.equipment.curves import AnyCurve, Curve
from chargeplan.equipment.named_curves import read_curves

TAPER = Curve(((0, 100), (0.8, 100), (1, 20)))


def test_a_charger_cuts_the_top_off_a_curve():
    assert TAPER.kw(0.9) == pytest.approx(60)
    points = TAPER.on(60, lowest=0.1).points
    assert np.array(points) == pytest.approx(np.array([(0.1, 60), (0.8, 60), (0.9, 60), (1, 20)]))
    assert TAPER.on(60).shortfall() == pytest.approx(0)


@pytest.mark.parametrize("seed", range(20))
def test_the_lines_never_pass_the_curve(seed):
    random = np.random.default_rng(seed)
    curve = Curve(tuple(zip(np.sort(random.random(5)), random.uniform(5, 150, 5)))).on(90)
    for share in np.linspace(0, 1, 101):
        assert 0 < min(a + b * share for a, b in curve.lines()) <= curve.kw(share) + 1e-9


def test_points_as_people_write_them():
    read = TypeAdapter(AnyCurve).validate_python
    assert read({"100%": "20 kW", "0%": "0.1 MW", 0.8: 100}) == TAPER.points
    with pytest.raises(ValueError, match="Write 80% as"):
        read([[0, 100], [80, 100]])


def test_a_curve_by_its_name(mirror):
    def named(name):
        return Curve.of(name, read_curves(SimpleNamespace(names=[name]), mirror))

    assert named("audi e-tron 50").kw(0.75) == pytest.approx(88.5)
    with pytest.raises(InputError, match="fits several cars"):
        named("BMW i3")
    with pytest.raises(InputError, match="Give the curve as points"):
        named("Volvo FH")
