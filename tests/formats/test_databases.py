import getpass
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
import sqlalchemy as sql
from numpy.testing import assert_allclose
from sqlalchemy.orm import Session

import nexus
from nexus_formats.nexus_e.database import COLUMNS, TABLES
from nexus_scenario import database
from random_cases import random_case
from reading import assert_same_scenario, read

PASSWORD = "s3cret-word"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    if not (daemon := shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")):
        pytest.skip("needs a MariaDB server")
    folder = tmp_path_factory.mktemp("mariadb")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    common = ["--no-defaults", f"--datadir={folder}/data", f"--user={getpass.getuser()}"]
    subprocess.run(["mariadb-install-db", *common], check=True, capture_output=True)
    (folder / "init.sql").write_text(
        f"GRANT ALL ON *.* TO modeller@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
    )
    listening = [
        "--bind-address=127.0.0.1",
        f"--port={port}",
        f"--socket={folder}/socket",
        "--skip-name-resolve",
    ]
    with subprocess.Popen(
        [daemon, *common, *listening, f"--init-file={folder}/init.sql"], stderr=subprocess.DEVNULL
    ) as process:
        while not (folder / "socket").exists():
            assert process.poll() is None
            time.sleep(0.2)
        yield f"mysql+pymysql://modeller:{PASSWORD}@127.0.0.1:{port}"
        process.terminate()


@pytest.fixture(params=["sqlite", pytest.param("mariadb", marks=pytest.mark.slow)])
def url(request, tmp_path):
    if request.param == "sqlite":
        return "sqlite:///scenario.db"
    address = request.getfixturevalue("server")
    with sql.create_engine(address, poolclass=sql.NullPool).connect() as connection:
        connection.execute(sql.text(f"CREATE DATABASE {tmp_path.name}"))
    return f"{address}/{tmp_path.name}"


@pytest.mark.slow
def test_a_scenario_goes_through_a_database_unchanged_and_its_password_nowhere(cli, url):
    case = random_case(0, hours=30)
    case["units"]["unit"] = "Žilina'; DROP TABLE units; -- %s :x " + case["units"].unit
    case["units"]["cost"] /= 7e6
    results = [
        cli("export", case.write("folder"), url),
        cli("run", "market", "--scenario", url, "--out", "run"),
    ]
    results += [cli("export", "folder", url), cli("check", "--scenario", f"{url}x")]
    assert [result.status for result in results] == [0, 0, 2, 2], results
    assert_same_scenario("folder", url)
    assert PASSWORD not in str(results) + Path("run/manifest.json").read_text()


@pytest.mark.slow
def test_the_built_in_scenario_keeps_its_years_in_a_copy(cli):
    assert cli("export", "swiss-demo", "copy").status == 0
    assert_same_scenario("swiss-demo", "copy")


@pytest.mark.parametrize(
    "text",
    ["nosuch://me:{}@127.0.0.1/db", "mysql://me:x@{}@127.0.0.1/db", "mysql://me:{}@127.0.0.1:x/db"],
)
def test_a_wrong_url_shows_no_password(cli, text):
    result = cli("check", "--scenario", text.format(PASSWORD))
    assert (result.status, PASSWORD in result.err) == (2, False)


def fill_eth_schema(url):
    from nexus_e_interface import tables as t

    network = {"idNetworkConfig": 1}
    generators = {"idGenConfig": 1}
    others = dict.fromkeys(
        [
            "idLoadConfig",
            "idGenConfig",
            "idMarketsConfig",
            "idAnnualTargetsConfig",
            "idDistGenConfig",
        ],
        1,
    )
    rows = [
        t.ScenarioConfiguration(idScenario=1, name="base", Year=2030, **network, **others),
        t.NetworkConfigInfo(baseMVA=100, **network),
    ]
    for key, (name, country) in enumerate([("Bern", "CH"), ("Lyon", "FR"), ("Rome", "IT")], 1):
        rows += [
            t.BusData(idBus=key, Country=country, baseKV=380),
            t.BusConfiguration(idBus=key, BusName=name, **network),
        ]
    for key, (kind, end, there, back, candidate) in enumerate(
        [("AC", 2, 900, 900, 0), ("NTC", 2, 10, 70, 0), ("DC", 3, 5, 30, 0), ("AC", 3, 1, 1, 1)], 1
    ):
        rows += [
            t.LineData(
                idLine=key, LineName=f"L{key}", line_type=kind, x=0.01, rateA=there, rateA2=back
            )
        ]
        rows += [
            t.LineConfiguration(
                idLine=key,
                LineName=f"L{key}",
                idFromBus=1,
                idToBus=end,
                Candidate=candidate,
                status=1,
                **network,
            )
        ]
    rows += [t.ProfileData(idProfile=1, resolution="1", unit="MW", timeSeries=[400, 600])]
    rows += [t.ProfileData(idProfile=2, resolution="24", unit="MWh", timeSeries=[480])]
    rows += [
        t.LoadData(idLoad=1),
        t.LoadConfiguration(idLoadConfig=1, idLoad=1, idBus=1, idProfile=1, DemandShare=0.5),
    ]
    rows += [
        t.FuelPrices(fuel="gas", year=2030, price=20, unit="EUR/MWh"),
        t.FuelPrices(fuel="CO2", year=2030, price=50, unit="EUR/t"),
    ]
    plants = [
        ("gas", 1, "GasCC", {"FuelType": "gas", "CO2Type": "CO2"}),
        ("lake", 1, "Dam", {"Emax": 1000, "E_ini": 0.25, "idProfile": 2}),
        ("atom", 2, "Nucl", {}),
        ("wind", 3, "Wind", {}),
        ("new", 1, "GasCC", {"CandidateUnit": 1, "InvCost": 7000}),
    ]
    for key, (name, bus, technology, more) in enumerate(plants, 1):
        rows += [t.GenData(idGen=key, Technology=technology, GenEffic=0.5, CO2Rate=0.4)]
        rows += [
            t.GenConfiguration(
                idGen=key,
                idBus=bus,
                GenName=name,
                Pmax=500,
                VOM_Cost=2,
                status=1,
                **more,
                **generators,
            )
        ]
    engine = sql.create_engine(url, poolclass=sql.NullPool)
    with engine.connect() as connection, Session(connection) as session:
        if engine.name == "mysql":
            connection.execute(sql.text("SET foreign_key_checks = 0"))
        possible = [
            table for name, table in t.Base.metadata.tables.items() if name != "securityref"
        ]  # a JSON key
        t.Base.metadata.create_all(connection, possible)
        session.add_all(rows)
        session.flush()
        connection.commit()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*declarative_base")
def test_eths_own_schema(cli, url):
    fill_eth_schema(url)
    result = cli("import", url, "eth")
    assert result.status == 0, result.err
    assert "Warning: candidate branches, left out (1)" in result.out
    assert "unknown to us" not in result.out
    assert PASSWORD not in result.out + "".join(file.read_text() for file in Path("eth").iterdir())
    run = nexus.run("market", scenario="eth", out="run", set={"market.peak_share": 0})
    assert_allclose(
        run["dispatch"].output.sel(unit=["atom", "wind", "lake", "gas"]),
        [[70, 30, 20, 80], [70, 30, 20, 180]],
    )
    assert_allclose(
        run["market"].day_ahead_price.sel(zone="CH"), 2 + 20 / 0.5 + 50 * 0.4, rtol=1e-6
    )
    assert_allclose(run["market"].storage_level, 250)
    assert (
        "new" not in read("eth")["fleet"].labels("unit")
        and "7000" in Path("eth/candidates.csv").read_text()
    )


@pytest.mark.filterwarnings("ignore:.*declarative_base")
def test_eths_commitment_data(cli):
    """Its start cost is for each MW, and a Swiss unit's Pmin holds only while it runs."""
    url = "sqlite:///eth.db"
    fill_eth_schema(url)
    with sql.create_engine(url, poolclass=sql.NullPool).begin() as connection:
        connection.execute(
            sql.text("UPDATE genconfiguration SET Pmin = 150, StartCost = 4 WHERE idGen = 1")
        )
        connection.execute(
            sql.text("UPDATE gendata SET UT = 5, DT = 2, Tini = -3, RU_start = 200 WHERE idGen = 1")
        )
    assert "--use market=commitment" in cli("import", url, "eth").out
    gas = read("eth")["fleet"].data.sel(unit="gas")
    names = ["stable_output", "min_output", "start_cost", "min_up", "min_down", "start_limit"]
    assert [gas[name].item() for name in names] == [150, 0, 2000, 5, 2, 200]
    assert (gas.commitment, gas.initial_hours) == ("slow", -3)


@pytest.mark.filterwarnings("ignore:.*declarative_base")
def test_every_table_and_column_of_eths_schema_is_known():
    from nexus_e_interface.tables import Base

    kinds = ("bus", "line", "transformer", "load", "gen")
    joined = [kind + part for kind in kinds for part in ("data", "configuration")]
    whole = {"scenarioconfiguration", "profiledata", "load_profiles", "fuelprices"}
    for name, table in Base.metadata.tables.items():
        if name in joined:
            for column in table.columns.keys():  # noqa: SIM118
                assert COLUMNS.is_harmless("", column) or COLUMNS.effect_of("", column), column
        elif name not in whole:
            assert TABLES.is_harmless("", name) or TABLES.effect_of("", name), name


ESCAPES = pytest.mark.skipif(
    sql.__version__.startswith("2.0"), reason="SQLAlchemy 2.0 cannot write a ? in a URL"
)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["My%20Data", "My Data", pytest.param("what?", marks=ESCAPES)])
def test_an_sqlite_file_in_any_folder(cli, two_zone, monkeypatch, folder):
    Path(folder).mkdir()
    monkeypatch.chdir(folder)
    assert cli("export", two_zone, "sqlite:///study.db").status == 0
    assert cli("check", "--scenario", "sqlite:///study.db").status == 0
    assert cli("check", "--scenario", f"sqlite:///{Path.cwd()}/study.db").status == 0
    assert "is a scenario already" in cli("import", "study.db", "again").err


@pytest.mark.parametrize("path", [r"C:\data\study.db", "C:/data/study.db", r"\\host\share\s.db"])
def test_a_windows_path_is_not_taken_for_a_relative_one(path):
    url = database.anchored(f"sqlite:///{path}", Path("/elsewhere"))
    assert sql.make_url(url).database == path
