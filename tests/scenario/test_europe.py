"""`nexus build europe`, against figures that its sources publish."""

import tarfile

import numpy as np
import pandas as pd
import pytest

import nexus
from nexus_build.writing import Built, write
from reading import read


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--storyline", "global-ambiton"], "global-ambition"),
        (["--weather", "1985-1991"], "from 1990 to 2015"),
        (["--zones", "CH,UK"], "UK is not one of"),
        (["--year", "2030"], "europe takes no --year"),
        (["--own", "nothing=mine.csv"], "nothing"),
    ],
)
def test_a_wrong_flag_is_named_before_anything_is_fetched(cli, tmp_path, flags, said):
    result = cli("build", "europe", tmp_path / "europe", "--sources", tmp_path, *flags)
    assert result.status == 2
    assert said in result.err
    assert not (tmp_path / "europe").exists()


@pytest.fixture(scope="module")
def sources(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    with tarfile.open(shared / "sources/europe.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return ["--sources", folder, "--sources", shared / "sources/files"]


@pytest.mark.slow
def test_switzerland_and_its_neighbours(cli, sources, tmp_path):
    folder = tmp_path / "europe"
    flags = ["--zones", "CH,AT,DE,FR,IT", "--weather", "2008-2009"]
    assert cli("build", "europe", folder, *sources, *flags).status == 0
    assert sorted(path.name for path in (folder / "weather_years").iterdir()) == ["2008", "2009"]

    for year, co2_price, reactors in ((2030, 113, 4), (2040, 147, 1), (2050, 168, 0)):
        datasets = read(folder, year=year)
        fleet = datasets["fleet"]
        assert fleet.co2_price.values == pytest.approx(co2_price, abs=1)
        is_swiss = datasets["grid"].in_focus(fleet.unit_bus)
        nuclear = fleet.capacity.values[is_swiss & (fleet.technology.values == "Nuclear")]
        assert (nuclear.sum() > 0) == (reactors > 0)
        assert nuclear.sum() <= 1_300 * reactors
    loads = fleet.sector_table("sector_load")
    swiss_cars = (loads.zone == "CH") & loads.sector.str.contains("car", case=False)
    mwh = fleet.shapes(loads.profile).sum(axis=0) * loads["size"]
    assert mwh[swiss_cars].sum() == pytest.approx(13.1e6, rel=0.1)  # the Energy Perspectives' 2050

    # Without curtailment, wind and sun give TYNDP's generation in a year that is not the own one.
    theirs = pd.read_csv(folder / "observed/tyndp_twh.csv", index_col=[1, 2, 0]).sort_index()
    datasets = read(folder, year=2040, weather_year="2008")
    fleet = datasets["fleet"]
    zones = datasets["grid"].bus_zone.values[datasets["grid"].buses_of(fleet.unit_bus)]
    twh = pd.Series(fleet.available().sum(axis=0) / 1e6).groupby([zones, fleet.technology.values])
    for zone in ("DE", "FR", "IT"):
        own = twh.sum()[zone]
        assert own.filter(like="Wind").sum() == pytest.approx(theirs.wind[2040, 2008, zone], 0.1)
        assert own["PV"] == pytest.approx(theirs.solar[2040, 2008, zone], 0.1)

    # A still day in Germany is one in France, on that very day.
    wind = fleet.profiles.to_pandas()[["DE_WindOn_2040", "FR_WindOn_2040"]].resample("D").mean()
    together = [wind.iloc[:, 0].corr(wind.iloc[:, 1].shift(days)) for days in (-2, 0, 2)]
    assert np.argmax(together) == 1


@pytest.mark.slow
def test_a_week_that_the_source_lacks_is_filled_and_named(cli, sources, tmp_path):
    """PECD has no Swiss inflow for the last week of 1990."""
    folder = tmp_path / "europe"
    result = cli("build", "europe", folder, *sources, "--zones", "CH,DE", "--weather", "1990")
    assert "inflow of CH lacks weeks in 1990" in result.err
    inflow = read(folder, weather_year="1990")["fleet"].profiles.to_pandas().CH_inflow
    assert inflow.iloc[-1] == inflow.iloc[-10 * 24] > 0


@pytest.mark.slow
def test_another_storyline_without_switzerland_runs(cli, sources, tmp_path):
    folder = tmp_path / "iberia"
    flags = ["--zones", "PT,ES", "--weather", "1995", "--storyline", "Global Ambition"]
    assert cli("build", "europe", folder, *sources, *flags).status == 0
    assert "Global Ambition in 2050" in (folder / "README.md").read_text(encoding="utf-8")
    options = {"scenario.year": 2050, "scenario.last_day": "2030-01-07", "market.hydro": "optimal"}
    run = nexus.run("market", scenario=folder, out=tmp_path / "run", set=options, strict=True)
    assert run["market"].day_ahead_price.sizes == {"time": 168, "zone": 2}


def test_a_weather_year_with_a_gap_is_not_written(tmp_path):
    profiles = pd.DataFrame({"wind": [0.2, 0.3], "inflow": [0.1, np.nan]})
    built = Built(tmp_path, {}, {}, {}, {}, weather_years=[("1990", {"profiles": profiles})])
    with pytest.raises(nexus.InputError, match="profiles in the weather of 1990, for inflow"):
        write(built, None, [], tmp_path)
