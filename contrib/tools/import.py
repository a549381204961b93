"""eqctl import: print another program's EQ file in eq.conf's form."""

import json
from pathlib import Path

from ..formats import READINGS, read_file
from ._offline import make_parser, warn


def main(argv: list[str]) -> int:
    parser = make_parser("import", "Print another program's EQ file in eq.conf's form. Notes go to standard error.")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--part", default="", metavar="N|NAME", help="which curve, if the file holds several")
    parser.add_argument("--as", dest="reading", choices=READINGS, help="whose reading to take where programs differ")
    args = parser.parse_args(argv)
    settings, name, notes = read_file(args.file, args.part, args.reading or "")
    warn(notes)
    sections = {place.header(): dict(keys) for place, keys in settings.sections.items()}
    whole = {"format": name, "text": settings.text(), "sections": sections, "notes": notes}
    print(json.dumps(whole) + "\n" if args.json else settings.text(), end="")
    return 0
