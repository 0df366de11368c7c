"""The tables of circles and of surface fluxes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional import InputError, Notice
from regional.reading.budget_tables import read_circles, read_surface
from regional.settings.loading import load_settings

SETTINGS = load_settings().reading
SURFACE = """\
time,rain [mm/h],latent_heat,sensible_heat,net_radiation_surface,net_radiation_top,surface_pressure
2011-10-13T00:00Z,1.8,125.5,10,-50,-220,1008.5
2011-10-13T03:00Z,0,100,-9999,400,600,1009
"""
CIRCLES = "name,start,end\nc1,2020-01-24T09:48Z,2020-01-24T10:47Z\nc2,2020-01-24T10:58Z,2020-01-24T11:57Z\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(text, encoding="utf-8"):
        path.write_text(text, encoding)
        return path

    return save


def test_a_table_saved_by_a_spreadsheet_is_the_same(saved):
    clean = read_surface(saved(SURFACE), SETTINGS)
    assert clean.iloc[0, 1:].tolist() == pytest.approx([5e-4, 125.5, 10, -50, -220, 1008.5])
    assert np.isnan(clean["sensible_heat"][1])
    other = (
        "Fluxes of the northern array\n"
        "Date;Hour;Precipitation (mm day⁻¹);LH (W/m²);Sensible heat flux;"
        "Surface net radiation;Net radiation at TOA;ps [Pa]\n"
        "13.10.2011;03:00;0;100;;400;600;100900\n13.10.2011;00:00;43,2;125,5;10;−50;-220;100850\n"
    )
    pd.testing.assert_frame_equal(read_surface(saved(other, "utf-16"), SETTINGS), clean)


@pytest.mark.parametrize(
    ("header", "value"),
    [("rain_mm_per_hour", 3.6), ("rain [mm/3h]", 10.8), ("pr [kg m-2 s-1]", 1e-3), ("precip (W m-2)", 2500)],
)
def test_units_of_rain(header, value):
    table = pd.DataFrame({"time": ["2011-10-13T00:00Z"], header: [value]})
    assert read_surface(table, SETTINGS)["rain"][0] == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rain [mm/h]", "rain", "no unit is given"),
        ("[mm/h]", "[mm]", 'unknown unit "mm".* a rate'),
        ("[mm/h]", "[kg/m2/s]", 'line 2.*"1.8" is impossible'),
        ("125.5", "-300", "positive upward"),
        ("125.5", "12x5", "line 2.*not a number"),
        ("T03", "T00", "two rows for 2011-10-13 00:00Z differ"),
        ("time,", "when,", "there is no time"),
        ("sensible_heat", "LH", "are both latent_heat"),
    ],
)
def test_a_doubtful_surface_table_is_refused(saved, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_surface(saved(SURFACE.replace(old, new)), SETTINGS)


def test_a_column_that_is_not_understood_is_named(saved):
    with pytest.warns(Notice, match='"longwave_top" is not used'):
        assert "net_radiation_top" not in read_surface(
            saved(SURFACE.replace("net_radiation_top", "longwave_top")), SETTINGS
        )


def test_circles(saved):
    clean = read_circles(saved(CIRCLES), SETTINGS)
    assert clean.loc[1, ["name", "end"]].tolist() == ["c2", pd.Timestamp("2020-01-24 11:57")]
    other = "Segment ID\tStart time\tEnd time\nc1\t24/01/2020 09:48\t24/01/2020 10:47\n"
    other += "c2\t24/01/2020 10:58\t24/01/2020 11:57\n"
    pd.testing.assert_frame_equal(read_circles(saved(other), SETTINGS), clean)
    placed = clean.drop(columns="radius").assign(latitude=13.3, longitude=-57.7, **{"radius [m]": 110_000})
    assert read_circles(placed, SETTINGS)["radius"].tolist() == pytest.approx([110, 110])
    for old, new, cause in (("11:57", "10:00", "line 3.*not after"), (",end", ",stopped", 'no column "end"')):
        with pytest.raises(InputError, match=cause):
            read_circles(saved(CIRCLES.replace(old, new)), SETTINGS)


@pytest.mark.parametrize(
    ("read", "text"), [(read_surface, SURFACE), (read_circles, CIRCLES)], ids=["surface", "circles"]
)
@given(data=st.data())
def test_a_damaged_table_is_read_or_refused(saved, read, text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + data.draw(st.text(',;\n"[]-.e0179 T:', max_size=4))
            + text[start + data.draw(st.integers(0, 12)) :]
        )
    try:
        table = read(saved(text), SETTINGS)
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert len(table) and table.select_dtypes("datetime").notna().all(axis=None)


def test_a_flux_of_over_a_thousand_may_be_grouped(saved):
    text = 'time,latent_heat\n2011-10-13T00:00Z,120.5\n2011-10-13T03:00Z,"1,100"\n'
    assert list(read_surface(saved(text), SETTINGS)["latent_heat"]) == [120.5, 1100]
