"""Taking out of a reply what differs from run to run or from machine to machine, and what is too long to keep."""

import re

VARYING_NUMBERS = "pid|uptime_s|sink_id|dsp_load|missed_cycles"
VERSIONED = r'eqd |Python |numpy |libpipewire |(?:version|pipewire)"?: "?'
MASKS = (
    (rf'("(?:{VARYING_NUMBERS})": )[\d.]+', r'\1"<number>"'),
    (rf"(?m)^( ?(?:{VARYING_NUMBERS}): )[\d.]+$", r"\1<number>"),
    (r"\bprocess \d+", "process <number>"),
    (r'("realtime": )(true|false)', r'\1"<switch>"'),
    (r"(?m)^( ?realtime: )(on|off)$", r"\1<switch>"),
    (rf"\b({VERSIONED})\d+\.\d+\.\d[\w.+]*\b", r"\1<version>"),
    (r"\t", "<tab>"),
    (r"\r", "<cr>"),
    (r"(?m) $", "<space>"),
)
NODE_IDS = (
    (r'("id": ){id}\b', r'\1"<{name}>"'),
    (r'"{id}":', r'"<{name}>":'),
    (r"(?m)^{id} {{2,}}", r"<{name}>  "),
    (r"\b(devices\.|streams\.|stream |route ){id}\b", r"\1<{name}>"),
)
LONG_LIST = re.compile(r"(?<=\[)(-?[\d.]+, ){500,}-?[\d.]+(?=\])")


def name_nodes(text, node_ids):
    for name, node_id in node_ids.items():
        for pattern, replacement in NODE_IDS:
            text = re.sub(pattern.format(id=node_id), replacement.format(name=name), text)
    return text


def every_hundredth(found):
    return ", ".join(found[0].split(", ")[::100])


def mask(text, paths, node_ids):
    """`paths` and `node_ids` are by the name that is to stand for each."""
    for name, path in paths.items():
        text = text.replace(str(path), f"<{name}>")
    for pattern, replacement in MASKS:
        text = re.sub(pattern, replacement, text)
    return LONG_LIST.sub(every_hundredth, name_nodes(text, node_ids))


def is_argparse(text):
    """Its wording and layout depend on Python's version."""
    return text.startswith("usage: ")


def flags_of(help_text):
    """The flags and the choices in argparse's usage, one a line."""
    usage = help_text.partition("\n\n")[0]
    words = re.findall(r"(?<![\w-])--?[a-z][\w-]*|(?<=[{,])[\w.-]+(?=[,}])", usage)
    return "".join(f"{word}\n" for word in words)
