"""run.json, which marks a folder as a finished run."""

import json
from pathlib import Path

from pydantic import ValidationError

from backtester.errors import InputError
from backtester.record import FORMAT, RunInfo

RUN_FILE = "run.json"


def read_info(folder: Path) -> RunInfo:
    path = folder / RUN_FILE
    try:
        values = json.loads(path.read_bytes())
        if values["format"] != FORMAT:
            raise InputError(
                f"{path} has format {values['format']}, and this version reads {FORMAT}. Upgrade backtester."
            )
        return RunInfo.model_validate(values)
    except OSError:
        raise InputError(
            f"{folder} is not a run's folder: it has no {path.name}. Give a folder that backtest wrote."
        ) from None
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, ValidationError):
        raise InputError(f"{path} is damaged. Repeat the run from inputs/config.toml beside it.") from None
