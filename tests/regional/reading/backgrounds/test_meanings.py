"""What a background's variables are taken for, and what is said of those that are left out."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from regional import InputError
from regional.core.notices import recording
from regional.reading.backgrounds import background_times, describe_background, read_background
from tests.gridded import NOON, grib_message, plain_dataset

KELVIN, SPEED = {"units": "K"}, {"units": "m/s"}


def read(source, **fields):
    """The first value of each field, and the notices."""
    with recording(mute=True) as said:
        first = read_background(source, settings={"reading.fields": fields})
    return {name: float(values.values.flat[0]) for name, values in first.items()}, " ".join(said)


@pytest.mark.parametrize(
    ("name", "attributes", "value", "ours", "expected"),
    [
        ("VAR_10U", {}, 4, "u10", 4),
        ("VAR_2D", {}, 280, "td2m", 280),
        ("10m_v_component_of_wind", {}, 2, "v10", 2),
        ("2m_dewpoint_temperature", {}, 280, "td2m", 280),
        ("param165", {"long_name": "10 metre U wind component"}, 4, "u10", 4),
        ("geopotential_at_surface", {}, 4903.325, "orog", 500),
        ("PHIS", {}, 4903.325, "orog", 500),
        ("Geopotential_height_surface", {}, 4903, "orog", 4903),
    ],
)
def test_names(name, attributes, value, ours, expected):
    assert read(plain_dataset({name: (value, attributes)})) == ({ours: approx(expected)}, "")


@pytest.mark.parametrize(
    ("name", "values", "unit", "expected"),
    [
        ("t", [280, 250], "C", 280),
        ("t", [5, -20], "K", 278.15),
        ("z", [14710, 53900], "m", 1500),
        ("z", [1500, 5500], "m2/s2", 1500),
        ("z", [150, 550], "m", 1500),
        ("orog", 19613.3, "m", 2000),
        ("pmsl", 101300, "hPa", 1013),
        ("pmsl", 1013, "Pa", 1013),
        ("rh", [0.8, 0.4], "%", 80),
    ],
)
def test_an_impossible_unit_gives_way_to_the_size(name, values, unit, expected):
    first, said = read(plain_dataset({name: (values, {"units": unit})}))
    assert first == {name: approx(expected, rel=1e-4)} and f'in "{unit}"' in said


def test_empty_levels_cast_no_doubt_on_a_unit():
    dataset = plain_dataset({"z": ([53936.6, np.nan], {"units": "m2/s2"})}, levels=(500, 1))
    assert read(dataset) == ({"z": approx(5500)}, "")


def test_a_dry_stratosphere_is_believed():
    assert read(plain_dataset({"rh": ([0.9, 0.4], {"units": "%"})}, levels=(20, 10))) == ({"rh": 0.9}, "")


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [(np.int16(-32767), {}), (np.uint16(65535), {}), (np.int16(900), {"valid_range": np.int16([0, 800])})],
)
def test_undeclared_fill_values(tmp_path, stored, attributes):
    dataset = plain_dataset(
        {"t2m": (500, KELVIN | {"scale_factor": 0.001, "add_offset": 250.0} | attributes)}
    )
    dataset["t2m"] = dataset.t2m.astype(stored.dtype)
    dataset.t2m[0, 1, 1] = stored
    dataset.to_netcdf(tmp_path / "packed.nc")
    for source in [tmp_path / "packed.nc", *[xr.load_dataset(tmp_path / "packed.nc")] * (not attributes)]:
        values = read_background(source).t2m.values
        assert np.isnan(values[0, 1, 1]) and np.nanmin(values) == np.nanmax(values) == approx(250.5)


def test_grib_winds_as_speed_and_direction_in_files_of_their_own(tmp_path):
    numbers = {"speed": (2, 1, 20), "direction": (2, 0, 300), "t": (0, 0, 258), "depression": (0, 7, 0)}
    for name, (category, number, value) in numbers.items():
        keys = {"parameterCategory": category, "parameterNumber": number, "level": 500}
        (tmp_path / name).write_bytes(grib_message("regular_ll_pl_grib2", value, **keys))
    assert read(tmp_path)[0] == approx({"t": 258, "u": 10 * 3**0.5, "v": -10, "rh": 100})
    assert "wind speed has no direction" in read([tmp_path / "speed", tmp_path / "t"])[1]


def test_stored_components_come_before_speed_and_direction():
    fields = {"10m_wind_speed": (9, SPEED), "wdir10": (180, {})}
    assert read(plain_dataset(fields))[0] == approx({"u10": 0, "v10": 9}, abs=1e-9)
    assert read(plain_dataset(fields | {"u10": (1, SPEED), "v10": (2, SPEED)})) == ({"u10": 1, "v10": 2}, "")


def test_one_variable_does_not_cost_the_file():
    dataset = plain_dataset({"t": ([280, 250], KELVIN), "r": ([1, 2], {"units": "furlongs"})})
    dataset["z"] = (("time", "pressure", "lat", "lon"), dataset.t.values)
    dataset["pressure"] = ("pressure", [9e9, 1], {"units": "hPa"})
    first, said = read(dataset)
    assert first == {"t": 280} and "furlongs" in said
    assert [text[:26] for row, text in describe_background(dataset) if row == "left out"] == [
        f'the data set, variable "{name}"' for name in "rz"
    ]


def test_an_unknown_variable_is_named_only_if_it_may_be_a_missing_field():
    fields = {"t": ([280, 250], KELVIN), "omega": ([0, 0], {"units": "Pa/s"}), "WX": (10, {"units": "kt"})}
    _, said = read(plain_dataset(fields))
    assert "no u10, v10" in said and "WX" in said and "omega" not in said
    assert ("left out", "omega, WX") in describe_background(plain_dataset(fields))
    assert not read(plain_dataset(fields | {"u10": (1, SPEED), "v10": (1, SPEED)}))[1]


def test_inspect_lists_other_grib_parameters(tmp_path):
    messages = [grib_message("regular_ll_pl_grib2", 250, shortName=name) for name in ("t", "w", "w", "vo")]
    (tmp_path / "file").write_bytes(b"".join(messages))
    assert ("left out", "w, vo") in describe_background(tmp_path / "file")


def test_the_user_says_what_variables_are(tmp_path):
    fields = {"WX": (10, {}), "t2m": (50, {}), "Hoehe": ([150, 550], {}), "ps": (1, {"units": "?"})}
    plain_dataset(fields).to_netcdf(tmp_path / "odd.nc")
    first, _ = read(tmp_path / "odd.nc", wx="u10 [kt]", t2m="degF", HOEHE="z (dam)", ps="")
    assert first == approx({"u10": 5.14444, "t2m": 283.15, "z": 1500})
    only = plain_dataset({"WX": (10, {})})
    assert list(background_times(only, {"reading.fields.WX": "u10"})) == [NOON]
    with pytest.raises(InputError, match="names no field"):
        read(only, WX="breeze [kt]")


def test_upper_air_that_is_not_understood_is_refused():
    dataset = plain_dataset({"t": ([280] * 6, KELVIN), "t2m": (290, KELVIN)}, levels=range(6))
    dataset = dataset.rename(level="k").drop_vars("k")
    with pytest.raises(InputError, match='the dimension "k"'):
        read(dataset)
    assert read(dataset, t="")[0] == {"t2m": 290}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr(tmp_path, version):
    pytest.importorskip("zarr")
    dataset = plain_dataset({"temperature": ([280, 250], KELVIN), "2m_temperature": (290, KELVIN)})
    dataset.temperature[0, 1, 1, 1] = np.nan
    packing = {"temperature": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}}
    dataset.to_zarr(tmp_path / "era5.zarr", zarr_format=version, encoding=packing)
    for source in (tmp_path / "era5.zarr", tmp_path, tmp_path / "*.zarr"):
        xr.testing.assert_allclose(read_background(source, time=NOON), read_background(dataset))
    assert ("format", "Zarr") in describe_background(tmp_path / "era5.zarr")
    for chunk in (tmp_path / "era5.zarr" / "temperature").rglob("0*"):
        if chunk.is_file():
            chunk.write_bytes(b"damaged")
    first, said = read(tmp_path / "era5.zarr")
    assert first == {"t2m": 290} and "Its t is left out" in said


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *(
            (f"background-fields-skipped/{n}.nc", {"u10": 4, "v10": 2, "t2m": 290, "orog": 500})
            for n in ("arco", "wb2")
        ),
        ("background-fields-skipped/rda", {"u10": 4, "v10": 2, "t2m": 290}),
        ("background-fields-skipped/gem.grib2", {"u": 20}),
    ],
)
def test_samples(real_data, name, expected):
    first, _ = read(real_data / "faults" / name)
    assert {key: first[key] for key in expected} == approx(expected, abs=0.1)


def heights(rows, **attributes):
    """A variable HGT with no level, and a row of values for each time."""
    values = np.repeat(np.array(rows, dtype=float)[:, None], 3, axis=1)
    axes = {
        "time": NOON + np.arange(len(rows)) * np.timedelta64(6, "h"),
        "lat": [50, 45, 40],
        "lon": [0, 5, 10, 15],
    }
    return xr.Dataset({"HGT": (("time", "lat", "lon"), values, {"units": "gpm"} | attributes)}, axes)


@pytest.mark.parametrize("rows", [[[5500, 5520, 5550, 5560]], [[20, 90, 140, 60], [50, 120, 100, 10]]])
def test_the_height_of_a_pressure_surface_is_not_taken_for_terrain(rows):
    with pytest.raises(InputError, match=r"as no terrain does.*reading\.fields\.HGT=z500"):
        read(heights(rows))
    assert read(heights(rows), HGT="z500")[0] == {"z": rows[0][0]}
    assert read(heights(rows), HGT="orog")[0] == {"orog": rows[0][0]}


def test_a_plateau_is_terrain():
    assert read(heights([[4400, 5200, 4600, 5000]] * 2))[0] == {"orog": 4400}


@pytest.mark.parametrize("attributes", [{"lev": 500.0}, {"long_name": "500 hPa geopotential height"}])
def test_a_level_may_stand_in_an_attribute(attributes):
    assert read_background(heights([[5500] * 4], **attributes)).z.sel(level=500).mean() == 5500


def test_one_hybrid_level_is_refused_for_what_it_is(tmp_path):
    level = {"typeOfLevel": "hybrid", "level": 2, "PVPresent": 1, "pv": [0.0, 5000, 0, 0, 0.5, 1]}
    (tmp_path / "a.grib").write_bytes(grib_message("regular_ll_pl_grib2", shortName="t", **level))
    with pytest.raises(InputError, match="has t on only 1 sigma or hybrid level"):
        read_background(tmp_path / "a.grib")
