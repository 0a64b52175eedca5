"""For plugins that read or write files: the formats of the core, with its safeguards."""

from nexus.contract.options import base_folder, validate
from nexus.contract.step_context import log_file
from nexus.storage.atomic import atomically, new_folder, require_empty
from nexus.storage.netcdf import opened_netcdf, read_netcdf, write_netcdf
from nexus.storage.spreadsheet import as_tables, csv_text, write_csv
from nexus.storage.yamlfile import decode, parse_yaml, read_yaml

__all__ = [
    "as_tables",
    "atomically",
    "base_folder",
    "csv_text",
    "decode",
    "log_file",
    "new_folder",
    "opened_netcdf",
    "parse_yaml",
    "read_netcdf",
    "read_yaml",
    "require_empty",
    "validate",
    "write_csv",
    "write_netcdf",
]
