"""The one reader of tables as people save them, and a writer of workbooks.

`read_table` gives a `Table` of cells. `read_records` or `read_series` then interprets them.
"""

from nexus_kit.tables.downloads import (
    Download,
    as_downloads,
    by_name,
    in_unit,
    read_download,
)
from nexus_kit.tables.entsoe import entsoe_columns, read_all_series
from nexus_kit.tables.files import MAX_ROWS, MAX_ZONES, check_file, read_text
from nexus_kit.tables.hours import hourly, observed_hours, whole_hours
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
from nexus_kit.tables.series import Notation, Series, read_series
from nexus_kit.tables.spelling import relabel, spelt
from nexus_kit.tables.table import Table, cell_text, keyword
from nexus_kit.tables.timed import split_intervals, split_times
from nexus_kit.tables.times import TIME_COLUMNS, known_timezone
from nexus_kit.tables.units import SERIES_UNITS, currency_of
from nexus_kit.tables.workbooks import read_workbook, write_workbook

__all__ = [
    "MAX_ROWS",
    "MAX_ZONES",
    "REQUIRED",
    "SERIES_UNITS",
    "TIME_COLUMNS",
    "Column",
    "Download",
    "Notation",
    "Numbers",
    "Records",
    "Series",
    "Table",
    "as_downloads",
    "by_name",
    "cell_text",
    "check_file",
    "currency_of",
    "entsoe_columns",
    "hourly",
    "in_unit",
    "keyword",
    "known_timezone",
    "misspelt",
    "no_records",
    "observed_hours",
    "read_all_series",
    "read_column",
    "read_download",
    "read_records",
    "read_series",
    "read_table",
    "read_text",
    "read_workbook",
    "relabel",
    "spelt",
    "split_intervals",
    "split_times",
    "whole_hours",
    "write_workbook",
]
