"""`nexus build alpine`: its downloads, from a server on loopback, and what it makes of them."""

import hashlib
import shutil
import tarfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from nexus.messages import collect_warnings
from nexus_build.alpine.scenario import assemble, files_of
from nexus_build.sources import File, Sources, downloaded
from nexus_build.writing import write
from reading import outcome

CONTENT = b"time,value\n" * 1000
FILE = File("owner/data", "c0ffee", "whole.csv", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


class Host(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path not in self.server.files:
            self.send_error(self.server.refusal)
            return
        content = self.server.files[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[:100] if self.path in self.server.cut else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def host(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Host) as server:
        server.files = {}
        server.cut = set()
        server.refusal = 404
        server.asked = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_bad_downloads_are_named_and_only_they_are_fetched_again(host):
    files = [replace(FILE, path=f"{name}.csv") for name in ("missing", "cut", "changed", "whole")]
    missing, cut, changed, whole = (f"/owner/data/c0ffee/{file.path}" for file in files)
    host.files = {cut: CONTENT, changed: CONTENT.upper(), whole: CONTENT}
    host.cut = {cut}
    with pytest.raises(nexus.InputError) as error:
        downloaded(files, host.url, print)
    causes = ["missing.csv: the host answers 404", "cut.csv: the download was cut", "has changed"]
    assert all(cause in text for cause, text in zip(causes, error.value.problems, strict=True))
    assert [file.name for file in Path("cache").rglob("*") if file.is_file()] == ["whole.csv"]

    host.files = dict.fromkeys([missing, cut, changed, whole], CONTENT)
    host.cut = set()
    host.asked.clear()
    sources = downloaded(files, host.url, print)
    assert host.asked == [missing, cut, changed]

    sources["whole.csv"].write_text("damaged in the cache")
    assert downloaded(files, host.url, print)["whole.csv"].read_bytes() == CONTENT


def test_a_host_that_has_had_too_many_requests_gets_no_more(host):
    host.refusal = 429
    with pytest.raises(nexus.InputError, match=r"too many requests\. Wait some minutes"):
        downloaded([replace(FILE, path=f"{name}.csv") for name in "abc"], host.url, print)
    assert len(host.asked) == 1


def test_what_cannot_be_built_is_named_and_nothing_is_written(cli, host):
    changed = files_of(2019)[0].within(Path("sources"))
    changed.parent.mkdir(parents=True)
    changed.write_text("other")
    for flags, message in [
        (["--year", "2015", "--sources", "sources"], "cover 2016 to 2023"),
        (["--sources", "sources"], f"{changed}: is not the file of commit"),
        (["--sources", "sources"], "europe.json: is missing"),
        (["--mirror", host.url], "404"),
    ]:
        result = cli("build", "alpine", "out", *flags)
        assert (result.status, message in result.err) == (2, True), result.err
    assert not Path("out").exists()


def capacity_by_zone(folder):
    units = pd.read_csv(folder / "units.csv")
    return units.groupby([units.bus.str[:2], "technology"]).capacity_mw.sum()


@pytest.mark.slow
@pytest.mark.parametrize("year", [2018, 2019])
def test_it_agrees_with_the_scenario_that_was_made_apart(cli, shared, host, year):
    flags = ["--sources", shared / "sources/files"]
    if year == 2019:
        flags = ["--mirror", host.url]
        for file in files_of(year):
            content = file.within(shared / "sources/files").read_bytes()
            host.files[f"/{file.repository}/{file.commit}/{file.path}"] = content
    result = cli("build", "alpine", "ours", "--year", year, *flags)
    assert result.status == 0, result.err

    theirs = shared / f"scenarios/alpine-{year}"
    pd.testing.assert_series_equal(capacity_by_zone(Path("ours")), capacity_by_zone(theirs))
    pairs = [(Path("ours", file.name), file) for file in theirs.glob("*.csv")]
    observed = shared / f"observed/alpine-{year}"
    pairs += [(file, observed / file.name) for file in Path("ours/observed").iterdir()]
    for files in pairs:
        own, other = (pd.read_csv(file).select_dtypes("number").sum() for file in files)
        assert_allclose(own[other.index], other, rtol=1e-3, err_msg=str(files[0]))
    assert len(pairs) == 14
    assert outcome("ours").warnings == []
    assert "CC BY 4.0" in Path("ours/README.md").read_text(encoding="utf-8")


@pytest.fixture
def folders(shared):
    """Those with the public files."""
    with tarfile.open(shared / "sources/recent.tar.xz") as archive:
        archive.extractall("recent", filter="data")
    return [Path("recent"), shared / "sources/files"]


@pytest.mark.slow
def test_2022_builds_with_hourly_ntcs_and_the_users_gas_prices(cli, folders):
    days = pd.bdate_range("2021-12-31", "2022-12-30")
    pd.DataFrame({"Date": days, "Close": 100 + days.day}).to_csv("ttf.csv", index=False)
    flags = ["--sources", folders[0], "--sources", folders[1], "--fuel", "gas=ttf.csv"]
    result = cli("build", "alpine", "out", "--year", 2022, *flags)
    assert result.status == 0, result.err
    assert outcome("out").warnings == []
    assert "gas from ttf.csv" in Path("out/README.md").read_text(encoding="utf-8")

    gas = pd.read_csv("out/fuel_prices.csv", index_col=0, parse_dates=True).gas
    friday, sunday = (gas[:day].iloc[-1] for day in ("2022-08-26 12:00", "2022-08-28 12:00"))
    # It is traded by its gross calorific value, and burnt by its net one.
    assert friday == sunday == pytest.approx(126 * 1.11 + 1, rel=2e-3)
    ntc = pd.read_csv("out/ntc.csv", index_col=0, parse_dates=True)["CH>IT"]
    assert ntc.resample("D").nunique().median() > 1
    # The lakes hold 8.9 TWh, and their two series meet without a jump.
    lakes = pd.read_csv("out/observed/reservoir_mwh.csv").CH
    assert lakes.between(1e6, 8.9e6).all()
    weekly = lakes.diff().abs()
    assert weekly[46:].max() < weekly[:46].max()


@pytest.mark.ci_cases(2)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "hours"), [(2016, 8784), (2017, 8760), (2020, 8784), (2021, 8760), (2023, 8760)]
)
def test_other_years_build_from_a_stand_in_for_their_production(shared, folders, year, hours):
    """2019's reports, moved to that year. In a leap year, they then lack the last day."""
    folder = Path("sources")
    files = files_of(year)
    for file in files:
        target = file.within(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        if f"/{year}/" not in file.path:
            shutil.copy(next(filter(Path.exists, map(file.within, folders))), target)
            continue
        stand_in = replace(file, path=file.path.replace(f"/{year}/", "/2019/"))
        table = pd.read_csv(stand_in.within(shared / "sources/files"), index_col=0)
        table.set_axis(pd.date_range(str(year), periods=len(table), freq="h")).to_csv(target)

    sources = Sources({file: file.within(folder) for file in files})
    with collect_warnings() as warnings:
        built = assemble(sources, year)
    write(built, sources, warnings, Path("out"))
    assert any("lacks values in 23 hours" in text for text in warnings) == (hours == 8784)
    assert ("border_flow" in built.observed) == (year > 2016)
    checked = outcome("out")
    assert (checked.datasets["demand"].data.sizes["time"], checked.warnings) == (hours, [])
    # The World Bank's European gas, in USD for each million BTU in September.
    usd = {2016: 4.2536, 2017: 5.9612, 2020: 3.9521, 2021: 22.8406, 2023: 11.55}[year]
    rate = {2016: 1.107, 2017: 1.130, 2020: 1.142, 2021: 1.183, 2023: 1.068}[year]
    assert built.tables["fuel_prices"].gas[8] == pytest.approx(usd / rate * 3.79 + 1, rel=2e-3)
