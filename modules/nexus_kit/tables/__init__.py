"""The one reader of tables as people save them, and a writer of workbooks.

`read_table` gives a `Table` of cells. `read_records` or `read_series` then interprets them.
"""

from nexus_kit.tables.files import check_file, read_text
from nexus_kit.tables.numbers import Numbers
from nexus_kit.tables.reading import read_table
from nexus_kit.tables.records import (
    REQUIRED,
    Column,
    Records,
    misspelt,
    no_records,
    read_column,
    read_records,
)
from nexus_kit.tables.series import Notation, Series, hourly, read_series, whole_hours
from nexus_kit.tables.table import Table, cell_text, keyword
from nexus_kit.tables.times import TIME_COLUMNS
from nexus_kit.tables.workbooks import read_workbook, write_workbook

__all__ = [
    "REQUIRED",
    "TIME_COLUMNS",
    "Column",
    "Notation",
    "Numbers",
    "Records",
    "Series",
    "Table",
    "cell_text",
    "check_file",
    "hourly",
    "keyword",
    "misspelt",
    "no_records",
    "read_column",
    "read_records",
    "read_series",
    "read_table",
    "read_text",
    "read_workbook",
    "whole_hours",
    "write_workbook",
]
