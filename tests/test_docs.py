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


def test_every_option_and_column_is_documented():
    words = set(re.findall(r"\w+", " ".join(page.read_text(encoding="utf-8") for page in PAGES)))
    options = {name for module in all_modules()[0] for name in module.options_type.model_fields}
    assert (
        options | {column for columns in TABLES.values() for column in columns}
    ) - words == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
