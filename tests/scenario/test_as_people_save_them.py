"""Every form must give the same scenario as the clean file, or a message that names the cause."""

import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nexus
from cases import Case, one_bus, series
from nexus_kit.tables import files, workbooks
from nexus_scenario import schema
from random_cases import random_case
from reading import assert_same_scenario, edit, read


def semicolons(text):
    return text.replace(",", ";")


def decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", semicolons(text))


def thousands(mark):
    return lambda text: re.sub(r"(?<=;)(\d)(\d{3})(?=[;,\n])", rf"\1{mark}\2", text)


def local(form):
    def rewrite(text):
        def one(match):
            return pd.Timestamp(match[0]).tz_convert("Europe/Zurich").strftime(form)

        return re.sub(r"\d{4}-\d\d-\d\dT\d\d:\d\dZ", one, text).replace(
            "time,", "Date,Time," if "," in form else "time,"
        )

    return rewrite


def loose_header(text):
    header, _, body = text.partition("\n")
    header = header.upper().replace(",", " , ")
    body = body.replace("thermal", " Thermal ").replace("atc", "ATC")
    return f"{header}\n{body}"


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "semicolons": semicolons,
    "decimal commas": decimal_commas,
    "apostrophes": lambda text: thousands("'")(semicolons(text)),
    "points for thousands": lambda text: thousands(".")(decimal_commas(text)),
    "case and spaces": loose_header,
    "title and empty rows": lambda text: (
        "Model data, 2019\n\n" + text.replace("\n", "\n\n", 2) + ",,\n"
    ),
    "local time": local("%Y-%m-%d %H:%M:%S"),
    "day first": local("%d.%m.%Y %H:%M"),
    "day first with slashes": local("%d/%m/%y %H:%M"),
    "month first": local("%m/%d/%Y %I:%M %p"),
    "two columns": local("%d.%m.%Y,%H:%M"),
    "offsets": local("%Y-%m-%dT%H:%M%z"),
}


@pytest.fixture
def clean():
    case = random_case(0, hours=30, start="2019-10-26 22:00")  # the clocks go back
    case["units"]["unit"] = "Zürich " + case["units"].unit
    return case.write("clean")


@pytest.mark.parametrize("form", FORMS)
def test_the_same_result(clean, form):
    for file in Path(shutil.copytree(clean, "saved")).glob("*.csv"):
        content = FORMS[form](file.read_text(encoding="utf-8"))
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_same_scenario(clean, "saved")


def test_tables_as_workbooks_and_one_workbook_for_all(clean, cli):
    for file in Path(shutil.copytree(clean, "saved")).glob("*.csv"):
        frame = pd.read_csv(file)
        if "time" in frame:
            frame["time"] = (
                pd.to_datetime(frame.time).dt.tz_convert("Europe/Zurich").dt.tz_localize(None)
            )
        frame.to_excel(file.with_suffix(".xlsx"), index=False, startrow=2, startcol=1)
        file.unlink()
    assert_same_scenario(clean, "saved")
    assert cli("export", clean, "all.xlsx").status == 0
    assert_same_scenario(clean, "all.xlsx")


def test_quarter_hours_are_averaged():
    quarters = pd.date_range("2019-01-07", periods=8, freq="15min")
    case = one_bus(
        """
            unit | kind     | capacity_mw | availability
            g    | variable | 1           | sun
        """,
        [0],
    )
    case["demand"] = pd.DataFrame({"time": quarters, "A": range(8)})
    case["profiles"] = pd.DataFrame({"time": quarters[[0, 3, 6]], "sun": [0, 1, 0.5]})
    datasets = read(case.write("s"))
    assert datasets["demand"].zone_demand.values.ravel().tolist() == [1.5, 5.5]
    assert datasets["fleet"].profiles.values.ravel().tolist() == [0.25, 0.75]


@pytest.mark.slow
def test_labels_stay_what_they_are(cli):
    def table(**columns):
        return pd.DataFrame(columns, index=[0])

    units = table(unit="=1+1", bus="007", technology="null", kind="thermal", capacity_mw=5)
    tables = {"zones": table(zone="NA"), "buses": table(bus="007", zone="NA", kv=1), "units": units}
    Case({"focus_zone": "NA"}, demand=series(NA=[1]), **tables).write("s")
    for copy in ("s", "copy", "copy.xlsx", "sqlite:///copy.db"):
        assert copy == "s" or cli("export", "s", copy).status == 0
        fleet = read(copy)["fleet"]
        assert (fleet.labels("unit")[0], fleet.unit_bus.item(), fleet.technology.item()) == (
            "=1+1",
            "007",
            "null",
        )
        assert read(copy)["grid"].labels("zone")[0] == "NA"
    assert "'=1+1" in Path("copy/units.csv").read_text()


@pytest.mark.parametrize(
    ("text", "message", "setting"),
    [
        (
            "time;North;South\n2019-01-07 00:00;1.400;900",
            "row 2: North is '1.400', which is ambiguous",
            "decimal: ','",
        ),
        (
            "time,North,South\n07/01/2019 00:00,1400,900",
            "row 2: time is '07/01/2019 00:00', which is ambig",
            "day_first: true",
        ),
    ],
)
def test_what_is_ambiguous_is_asked_for(two_zone, text, message, setting):
    (two_zone / "demand.csv").write_text(text)
    with pytest.raises(nexus.InputError, match=message):
        read(two_zone)
    edit(two_zone / "scenario.yaml", "name:", f"{setting}\nname:")
    assert read(two_zone)["demand"].zone_demand.sel(time="2019-01-07", zone="North").item() == 1400


def test_a_formula_without_a_result_is_not_read_as_empty(two_zone):
    book = openpyxl.Workbook()
    for row in (["zone", "hedge_ratio"], ["North", "=0.1*3"], ["South", 0.3]):
        book.active.append(row)
    book.save(two_zone / "zones.xlsx")
    (two_zone / "zones.csv").unlink()
    with pytest.raises(nexus.InputError, match="row 2: a formula has no stored result"):
        read(two_zone)


def test_limits_on_size(two_zone, monkeypatch):
    monkeypatch.setitem(schema.ROW_LIMITS, "units", 3)
    monkeypatch.setattr("nexus_scenario.hourly.MAX_HOURS", 1)
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 1000)
    with zipfile.ZipFile(two_zone / "offers.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("sheet", " " * 2000)
    with (two_zone / "exchange.csv").open("wb") as sparse:
        sparse.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(nexus.InputError) as error:
        read(two_zone)
    assert sum("limit of" in problem for problem in error.value.problems) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a: &a0 [x, x]\n" + "".join(f"k{n}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "counting its aliases",
        ),
        ("a: " + "[" * 5000, "nested deeper"),
        ("modules: !!python/object/apply:pathlib.Path.touch [ran]", "not valid YAML"),
    ],
    ids=["aliases", "nesting", "code"],
)
def test_yaml_cannot_explode_or_run(cli, text, message):
    Path("config.yaml").write_text(text)
    result = cli("check", "config.yaml")
    assert (result.status, message in result.err) == (2, True)


TOKENS = [
    *"\",;\t\n-'%:>[{*&=\0é",
    "",
    "nan",
    "1e999",
    "-1",
    "0",
    "1,5",
    "9" * 30,
    "A",
    "a0",
    "2019-13-01",
    "true",
    "null",
]


def mutated(text, random):
    pieces = re.split(r"([,\n: ])", text)
    for at in random.integers(len(pieces), size=random.integers(1, 4)):
        pieces[at] = random.choice(
            [TOKENS[random.integers(len(TOKENS))], pieces[random.integers(len(pieces))]]
        )
    return "".join(pieces)[: None if random.random() > 0.05 else random.integers(len(text))]


def fuzzed(cli, files, arguments, rounds):
    statuses = set()
    for seed in range(rounds):
        file = files[seed % len(files)]
        text = file.read_text()
        file.write_text(mutated(text, np.random.default_rng(seed)))
        result = cli(*arguments)
        assert result.status in (0, 2) and "Traceback" not in result.err, (
            seed,
            file.name,
            result.err,
        )
        statuses.add(result.status)
        file.write_text(text)
    assert statuses == {0, 2}


@pytest.mark.parametrize("rounds", [80, pytest.param(400, marks=pytest.mark.long)])
def test_fuzzed_tables_give_no_traceback(cli, rounds):
    case = random_case(0, hours=3, zones=2)
    case["reservoir_levels"] = pd.DataFrame({"month": range(1, 13), "A": 0.5})
    case["by_year"] = pd.DataFrame(
        {
            "year": 2019,
            "table": ["units", "demand"],
            "name": ["Gas", "A"],
            "column": ["cost", "scale"],
            "value": 2,
        }
    )
    case["links"] = pd.DataFrame({"link": ["dc"], "from_bus": "a0", "to_bus": "b0", "rating_mw": 5})
    fuzzed(cli, sorted(case.write("s").iterdir()), ["check", "market", "--scenario", "s"], rounds)


@pytest.mark.parametrize("rounds", [80, pytest.param(800, marks=pytest.mark.long)])
def test_fuzzed_configs_give_no_traceback(cli, rounds):
    config = Path(
        shutil.copy(
            Path(__file__).parents[2] / "configs/nexus_configs/platform.yaml", "config.yaml"
        )
    )
    fuzzed(cli, [config], ["graph", config], rounds)


def test_a_number_with_an_exponent_has_no_thousands():
    case = one_bus(
        """
            unit | kind    | capacity_mw
            g    | thermal | 1
            h    | thermal | 1
        """,
        [1],
    )
    case["units"]["cost"] = ["1.234e-05", "2.125"]
    assert read(case.write("s"))["fleet"].cost.values.tolist() == [1.234e-05, 2.125]
