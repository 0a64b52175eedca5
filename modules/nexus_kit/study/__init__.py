"""Several runs, each in all its years, as a few tables for a reader."""

from nexus_kit.study.cases import Case, cases_of, run_names, settings_of, warnings_of
from nexus_kit.study.tables import TABLES, table_of

__all__ = ["TABLES", "Case", "cases_of", "run_names", "settings_of", "table_of", "warnings_of"]
