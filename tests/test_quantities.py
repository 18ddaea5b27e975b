"""Units in settings, headers and cells, and what is said of input that may be a slip."""

import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml

import chargeplan
from chargeplan import studies
from chargeplan.core.errors import InputError
from chargeplan.core.glossary import nested_models
from chargeplan.core.lazy import call
from chargeplan.core.quantity import PLAIN_UNITS, Quantity, quantity_of
from chargeplan.core.units import readings
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline.config import ConfigFile, RunHeader, load_config

ROADS = {"edges": pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "length": 72})}


def notes_of(run, **top):
    loaded = load_config({"runs": {"a": run}, **top}).runs["a"]
    return " ".join(note.text for note in loaded.notes)


@pytest.mark.parametrize(
    ("study", "key", "written", "value"),
    [
        ("sizing", "range", "100 mi", 160.9344),
        ("sizing", "range", "300", 300),
        ("sizing", "stall_kw", "1.2 MW", 1200),
        ("sizing", "stall_kw", "1,2\xa0MW", 1200),
        ("sizing", "detour", "20%", 0.2),
        ("sizing", "charge_minutes", "0.5 h", 30),
        ("sizing", "stall_cost", "€75,000", 75_000),
        ("sizing", "station_cost", "1.2 million", 1.2e6),
        ("buses", "energy_price", "12 ct/kWh", 0.12),
        ("buses", "energy_price", "120 EUR/MWh", 0.12),
        ("buses", "kwh_per_km", "130 kWh/100 km", 1.3),
        ("buses", "speed_kmh", "25 mph", 40.2336),
        ("buses", "bus_price", "370k", 370_000),
        ("fixed_routes", "site_cost_per_day", "3650 a year", 10),
    ],
)
def test_a_setting_carries_its_unit(study, key, written, value):
    needed = {"range": 300} if study == "sizing" else {}
    settings = studies.find(study).settings(**needed | {key: written})
    assert getattr(settings, key) == pytest.approx(value)


@pytest.mark.parametrize("written", ["100 kW", "100 furlongs", "20%"])
def test_a_wrong_unit_is_refused(written):
    with pytest.raises(InputError, match=r"runs\.a\.range: .*unit"):
        notes_of({"study": "corridor", "network": "n25", "range": written})


def test_a_swept_value_carries_its_unit():
    run = {"study": "corridor", "network": "n25", "range": 15, "sweep": {"detour": ["20%", 0.5]}}
    assert [s.swept for s in load_config({"runs": {"a": run}}).runs["a"].scenarios] == [
        {"detour": 0.2},
        {"detour": 0.5},
    ]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"detour": 25}, "`detour` is 25, which is 2,500%"),
        ({"station_cost": "600.000"}, "`station_cost: 600.000` is read as 600"),
        ({"discount_rate": 0.05}, "`discount_rate` has no effect"),
        ({"detour": 0.25, "station_cost": 600_000}, ""),
    ],
)
def test_a_likely_slip_gets_a_note(given, said, folder):
    text = yaml.safe_dump({"study": "corridor", "network": "n25", "range": 15} | given)
    (folder / "run.yaml").write_text(text.replace("'", ""))
    notes = notes_of(read_yaml(folder / "run.yaml"))
    assert said in notes
    assert bool(notes) == bool(said)


@pytest.mark.parametrize("listed", ["[370,000, 450,000]", "[1,250,000]", "[0,5, 0,8]"])
def test_commas_inside_numbers_are_refused(listed, folder):
    (folder / "run.yaml").write_text(f"sweep: {{bus_price: {listed}}}")
    with pytest.raises(InputError, match=r"bus_price.*comma"):
        read_yaml(folder / "run.yaml")


def test_a_list_without_spaces_is_a_list(folder):
    (folder / "run.yaml").write_text("range: [100,200,300]")
    assert read_yaml(folder / "run.yaml") == {"range": [100, 200, 300]}


def audit(**columns):
    existing = pd.DataFrame({"node": ["B"], "power_kw": 150, **columns})
    run = {
        "study": "spacing",
        "network": "roads",
        "rule": "afir_cars_2027",
        "max_km": 80,
        "budget": 0,
    }
    networks = {"roads": ROADS | {"existing": existing}}
    return chargeplan.run({"networks": networks, "runs": {"a": run}})["a"]


@pytest.mark.parametrize(
    ("columns", "share"),
    [
        ({"stalls": 2, "Total power (W)": 300_000}, 0),
        ({"stalls": 2, "total_kw": "0.6 MW"}, 1),
        ({"stalls": 2, "Total power（MW）": 0.6}, 1),
        ({"stalls": 4, "total_kw": "-"}, 1),
        ({"plugs": 4}, 1),
    ],
)
def test_a_table_states_its_units(columns, share):
    assert audit(**columns).summary["compliant_share_before"][0] == share


def test_a_column_that_is_not_used_is_named():
    said = str(audit(stalls=4, **{"Owner": "x", "Tariff cap (EUR)": 3}))
    assert "'Tariff cap (EUR)' may matter" in said
    assert "'Owner'" in said


def test_two_currencies_are_pointed_out():
    run = {"study": "corridor", "network": "n25", "range": 15, "station_cost": "$5"}
    assert "currencies $ and EUR" in str(chargeplan.run({"runs": {"a": run}, "currency": "€"})["a"])


def models():
    found, waiting = (
        set(),
        [ConfigFile, RunHeader, *(studies.find(n).settings for n in studies.NAMES)],
    )
    while waiting:
        if (model := waiting.pop()) not in found:
            found.add(model)
            waiting += [m for f in model.model_fields.values() for m in nested_models(f.annotation)]
    return found


def is_known(quantity):
    return isinstance(quantity, Quantity) and (
        quantity.unit in PLAIN_UNITS or bool(readings(quantity.full_unit))
    )


def test_every_numeric_setting_declares_a_unit():
    def is_numeric(kind):
        return kind in (int, float) or any(map(is_numeric, getattr(kind, "__args__", ())))

    lacking = [
        f"{model.__module__}.{model.__name__}.{name}"
        for model in models()
        for name, field in model.model_fields.items()
        if is_numeric(field.annotation) and name != "columns"  # which holds positions
        if not is_known(quantity := quantity_of(field)) or quantity.unit == "text"
    ]
    assert not lacking


@pytest.mark.parametrize("name", studies.NAMES)
def test_every_declared_column_has_a_known_unit(name):
    study = studies.find(name)
    for columns in (*study.tables.values(), study.measures, study.extras):
        assert [column for column in columns if not is_known(columns[column])] == []


def test_the_files_say_their_units(tmp_path):
    run = {"study": "spacing", "network": "roads", "sweep": {"max_km": ["50 mi"]}}
    chargeplan.run({"networks": {"roads": ROADS}, "runs": {"a": run}})["a"].save(tmp_path)
    units = {
        (table, column): pq.read_schema(tmp_path / f"{table}.parquet")
        .field(column)
        .metadata[b"unit"]
        for table, column in [("summary", "max_km"), ("summary", "objective"), ("links", "length")]
    }
    assert list(units.values()) == [b"km", b"money", b"km"]
    yearly = pq.read_schema(tmp_path / "costs.parquet").field("yearly").metadata
    assert (yearly[b"unit"], yearly[b"period"]) == (b"money", b"year")
    sheet = pd.read_excel(tmp_path / "plan.xlsx", "Units", engine="openpyxl").set_index(
        ["Table", "Column"]
    )
    assert sheet["Unit"]["costs", "yearly"] == "money a year"


@pytest.mark.parametrize("name", [n for n in studies.NAMES if studies.find(n).settings.ALIASES])
def test_a_released_name_is_the_same_setting(name):
    model = studies.find(name).settings
    for old, new in model.ALIASES.items():
        settings = model(**{old: 7})
        assert settings == model(**{new: 7}) == model().model_copy(update={old: 7})
        assert getattr(settings, old) == settings.model_dump()[old] == 7
        with pytest.raises(ValueError, match="one setting"):
            model(**{old: 7, new: 8})


def test_a_misspelt_optional_argument_is_an_error():
    with pytest.raises(TypeError, match=r"'tarif'.*tariff"):
        call(lambda tarif=None: tarif, {"tariff": None})
