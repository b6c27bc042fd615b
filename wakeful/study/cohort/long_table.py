"""Every recording's measures, one value a row."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wakeful.text import MISSING, read_table

_KEY_COLUMNS = ("condition", "token", "state", "region", "band_hz", "sorted_by", "measure")
_TABLES = ("bins", "fair", "spectral", "information", "f0_ratio", "behaviour", "spindle_parameters")


class Value(NamedTuple):
    participant_id: str
    recording: str
    table: str
    condition: str
    token: str
    state: str
    region: str
    band_hz: str
    sorted_by: str
    measure: str
    value: float


def values_in(folder: Path, participant: str, recording: str) -> Iterator[Value]:
    for table in _TABLES:
        path = folder / f"{table}.tsv"
        for row in read_table(path, required=("condition",)) if path.is_file() else ():
            keys = {"token": "all", "state": "all"} | {
                k: row.pop(k) for k in _KEY_COLUMNS if k in row
            }
            if measure := keys.pop("measure", ""):
                row = {measure: row["value"]}
            place = [keys.get(column, "") for column in _KEY_COLUMNS[:-1]]
            for name, text in row.items():
                number = {"true": "1", "false": "0"}.get(text, text)
                if number != MISSING:
                    yield Value._make((participant, recording, table, *place, name, float(number)))
