"""Text, TOML, CSV and whole folders, to and from the disk."""

from backtester.files.folders import (
    REPORTS,
    Stamp,
    altered_files,
    check_writable,
    new_folder_name,
    overtaken,
    read_whole,
    writing,
)
from backtester.files.paths import builtin_folder, named_toml_files, slug
from backtester.files.swap import clear_up, scratch_in
from backtester.files.tables import as_csv, read_csv, write_csv
from backtester.files.text import decode
from backtester.files.toml import read_toml, write_toml

__all__ = [
    "REPORTS",
    "Stamp",
    "altered_files",
    "as_csv",
    "builtin_folder",
    "check_writable",
    "clear_up",
    "decode",
    "named_toml_files",
    "new_folder_name",
    "overtaken",
    "read_csv",
    "read_toml",
    "read_whole",
    "scratch_in",
    "slug",
    "write_csv",
    "write_toml",
    "writing",
]
