import itertools

import numpy as np
import pandas as pd

from chargeplan.report.charts import time_of_day
from chargeplan.report.maps import name_places
from chargeplan.report.style import caption, panels, save


def test_the_names_of_places_that_lie_together_do_not_overlap(tmp_path):
    figure, (axes,) = panels("A map")
    name_places(axes, np.full((10, 2), 0.5), pd.Series([f"site {at}" for at in range(10)]))
    save(figure, tmp_path / "map.png", 0)
    figure.draw_without_rendering()
    boxes = [name.get_window_extent() for name in axes.texts if name.get_visible()]
    assert len(boxes) >= 4
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_name_does_not_cover_the_next_place(tmp_path):
    figure, (axes,) = panels("A map")
    places = np.array([[0.5, 0.5], [0.56, 0.53]])
    name_places(axes, places, pd.Series(["A long station name", "Next"]))
    save(figure, tmp_path / "map.png", 0)
    figure.draw_without_rendering()
    first = axes.texts[0]
    assert first.get_visible()
    assert not first.get_window_extent().contains(*axes.transData.transform(places[1]))


def test_the_hours_of_a_long_day_repeat_at_midnight():
    figure, (axes, *_) = panels("Three panels", 3)
    axes.set_xlim(4, 37)
    time_of_day(axes)
    figure.draw_without_rendering()
    hours = [tick.get_text() for tick in axes.get_xticklabels()]
    assert hours == ["08:00", "16:00", "00:00", "08:00"]


def test_a_caption_keeps_each_setting_with_its_value():
    _, (axes, *_) = panels("Three panels", 3)
    caption(axes, "battery 50 kWh, charger 25 kW, risk 10%, seed 3")
    assert axes.get_title() == "Battery 50 kWh, charger 25 kW,\nrisk 10%, seed 3"
