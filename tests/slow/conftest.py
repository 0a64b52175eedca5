import pytest

# Python imports a module of this name by itself, in every process that an example starts.
SITECUSTOMIZE = """
import nexus_configs

whole_year = nexus_configs.generated_series


def first_week(name):
    tables = whole_year(name)
    return tables | {"demand": tables["demand"].head(7 * 24)}


nexus_configs.generated_series = first_week
"""


@pytest.fixture
def one_week(tmp_path_factory, monkeypatch):
    """The built-in scenario ends after a week, so that examples run as typed, and quickly."""
    folder = tmp_path_factory.mktemp("one_week")
    (folder / "sitecustomize.py").write_text(SITECUSTOMIZE)
    monkeypatch.setenv("PYTHONPATH", str(folder))
