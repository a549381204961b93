"""Room EQ Wizard's second layout: a table headed Number Enabled Control Type. Its other layout is read as APO's."""

import csv
import re

from ._draft import ALL, Draft, Unusable
from ._filter_rows import Habits, add_row, has_three_decimals
from ._limits import ROWS

NAME = "Room EQ Wizard table"
HEADER = re.compile(r"(?im)^(?=.{0,200}\bEnabled\b)(?=.{0,200}\bType\b)(?=.{0,200}\bFrequency ?\(Hz\))")
SWITCH = {
    "true": True,
    "on": True,
    "wahr": True,
    "vrai": True,
    "false": False,
    "off": False,
    "falsch": False,
    "faux": False,
}


def recognises(text: str) -> bool:
    return bool(HEADER.search(text))


def cells_of(line: str, separator: str) -> list[str]:
    if separator in line.strip():
        return [cell.strip() for cell in next(csv.reader([line.strip(" ")[:1000]], delimiter=separator))]
    # With only spaces between the cells, an empty one leaves no trace; a filter without gain has none in that column.
    line = re.sub(r"(?i)\b(LP|HP|LS|HS|Notch|All) (Q|6dB|12dB|pass)\b", r"\1_\2", line)
    cells = re.sub(r"(?<=[A-Za-z] )(\d\d?) (\d{3}([.,]\d+)? )", r"\1\2", " ".join(line.split())).split()
    if len(cells) > 5 and re.match("(?i)[LHAB]P|No|All", cells[3]) and not re.fullmatch("-?0[.,]?0*", cells[5]):
        cells.insert(5, "")
    return cells


def read(text: str, draft: Draft) -> None:
    rows, columns, separator = [], list[str](), "\t"
    for index, line in enumerate(text.split("\n"), 1):
        if HEADER.match(line):
            draft.count(ROWS)
            separator = next((each for each in ";,|" if each in line), "\t")
            columns = [re.split("[ (]", cell)[0].lower() for cell in cells_of(line, separator)]
        elif columns and re.search(r"\d", line) and not line.lstrip().startswith("#"):
            rows.append((index, dict(zip(columns, cells_of(line, separator)))))
            if len(rows) > ROWS.most:
                break  # they are refused below, as they are counted
    habits = Habits(three_decimals=has_three_decimals([row.get("frequency", "") for _, row in rows]))
    for index, row in rows:
        enabled = SWITCH.get(row.get("enabled", "").lower())
        with draft.row(index, quiet=enabled is False):
            if enabled is None:
                raise Unusable("the line does not say True or False under Enabled")
            fields = {"Fc": row.get("frequency"), "Gain": row.get("gain"), "Q": row.get("q")}
            words = [row.get("type", ""), *(f"{key} {value}" for key, value in fields.items() if value)]
            add_row(" ".join(words), draft, ALL, habits, enabled=enabled)
