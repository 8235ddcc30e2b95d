"""Text, TOML, CSV and whole folders, to and from the disk."""

from backtester.files.folders import (
    REPORTS,
    Stamp,
    altered_files,
    check_writable,
    is_foreign,
    new_folder_name,
    overtaken,
    read_whole,
    writing,
)
from backtester.files.paths import CARD, builtin_folder, data_home, named_toml_files, slug, stored_set_folders
from backtester.files.swap import clear_up, scratch_in
from backtester.files.tables import as_csv, read_csv, write_csv
from backtester.files.text import decode
from backtester.files.toml import read_toml, write_toml

__all__ = [
    "CARD",
    "REPORTS",
    "Stamp",
    "altered_files",
    "as_csv",
    "builtin_folder",
    "check_writable",
    "clear_up",
    "data_home",
    "decode",
    "is_foreign",
    "named_toml_files",
    "new_folder_name",
    "overtaken",
    "read_csv",
    "read_toml",
    "read_whole",
    "scratch_in",
    "slug",
    "stored_set_folders",
    "write_csv",
    "write_toml",
    "writing",
]
