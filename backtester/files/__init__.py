"""Text, TOML, CSV and whole folders, to and from the disk."""
