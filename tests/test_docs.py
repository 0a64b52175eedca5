import re
import runpy
from pathlib import Path

import pytest

from nexus.contract.registry import all_modules
from nexus_scenario.schema import TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_interface_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "make_interfaces.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"]()


def test_every_module_has_a_current_table_of_its_options():
    generator = runpy.run_path(str(ROOT / "docs" / "make_options.py"))
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    assert [generator["with_tables"](text) for text in texts] == texts
    tabled = [found[1] for text in texts for found in generator["MARKED"].findall(text)]
    assert sorted(tabled) == sorted(module.name for module in all_modules()[0])


def test_every_column_stands_on_a_page_with_its_table():
    pages = [page.read_text(encoding="utf-8") for page in PAGES if page.stem != "interfaces"]
    missing = [
        (table, column)
        for table, columns in TABLES.items()
        for column in columns
        if not any(f"`{table}`" in page and f"`{column}`" in page for page in pages)
    ]
    assert missing == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("slot", ["market", "investments"])
def test_the_manual_shows_the_short_module_that_new_module_writes(slot):
    source = (ROOT / f"modules/nexus_kit/templates/{slot}.py").read_text(encoding="utf-8")
    assert source in (ROOT / "docs/writing-a-module.md").read_text(encoding="utf-8")
    assert len(source.splitlines()) < 30


def test_the_files_that_the_manual_names_exist():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem != "tutorial")
    files = [path.as_posix() for path in (*ROOT.glob("modules/**/*.py"), *ROOT.glob("examples/*"))]
    named = set(re.findall(r"`([\w/]+\.py)`", text))
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
