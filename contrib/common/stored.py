"""Reading settings that eqd wrote itself, whatever has gone missing since."""

import eqd

from .. import has


def excuse_missing(text: str) -> None:
    if has("effects"):
        from ..effects._absent import excuse

        excuse(text, is_ours=True)


def parse_stored(text: str, source: str) -> eqd.Settings:
    try:
        return eqd.parse_settings(text, source)
    except eqd.Refusal:
        excuse_missing(text)
        return eqd.parse_settings(text, source)
