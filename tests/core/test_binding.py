"""The binding's numbers and structs, against what a C compiler makes of PipeWire's own headers."""

import ctypes
import re
import subprocess

import eqd
from contrib.common import graph, pods
from contrib.leveller import streams
from contrib.neighbours import silent

MODULES = (eqd, graph, pods, streams, silent)
HEADERS = (
    "stddef.h",
    "pipewire/pipewire.h",
    "pipewire/extensions/metadata.h",
    "spa/param/audio/format-utils.h",
    "spa/param/latency-utils.h",
    "spa/param/props.h",
)
NEWER = {"PW_STREAM_FLAG_ASYNC"}  # than the oldest headers that eqd runs with, whose library ignores it
INTERFACES = {
    eqd.LoopControl: "spa_loop_control",
    eqd.Core: "pw_core",
    eqd.Registry: "pw_registry",
    eqd.Metadata: "pw_metadata",
    eqd.NodeProxy: "pw_node",
    graph.DeviceProxy: "pw_device",
}
FIELDS = {  # where a struct of ours is spelled differently, or has room for more
    "spa_interface.funcs": "cb.funcs",
    "spa_interface.data": "cb.data",
    "spa_io_clock.rate_num": "rate.num",
    "spa_io_clock.rate_denom": "rate.denom",
    "spa_pod_object.type": "body.type",
    "spa_pod_object.id": "body.id",
    "pw_registry_events.global_": "global",
}


def compile_claims(claims):
    """The compiler's complaints about these conditions."""
    source = "".join(f"#include <{name}>\n" for name in HEADERS)
    source += "".join(f'_Static_assert({claim}, "wrong");\n' for claim in claims)
    command = ["cc", "-fsyntax-only", "-xc", "-I/usr/include/pipewire-0.3", "-I/usr/include/spa-0.2", "-"]
    done = subprocess.run(command, input=source, capture_output=True, text=True)
    return done.stderr if done.returncode else ""


def named(pattern):
    return {name: value for module in MODULES for name, value in vars(module).items() if re.match(pattern, name)}


def test_a_wrong_claim_is_noticed():
    assert "wrong" in compile_claims(["SPA_PARAM_Props == 3"])


def test_every_number_has_its_name_and_value_from_the_headers():
    numbers = {name: value for name, value in named("(PW|SPA)_").items() if isinstance(value, int)}
    numbers |= {f"SPA_AUDIO_CHANNEL_{name}": value for name, value in eqd.POSITIONS.items()}
    assert len(numbers) > 50
    assert compile_claims(f"{name} == {value}" for name, value in numbers.items() if name not in NEWER) == ""


def test_every_field_lies_where_the_headers_have_it():
    claims = []
    for name, struct in named("(Pw|Spa)[A-Z]").items():
        tag = re.sub("(?<=.)(?=[A-Z])", "_", name).lower()
        for field, *_ in getattr(struct, "_fields_", ()):
            place = getattr(struct, field)
            if field != "later" and f"{tag}.{field}" != "spa_pod_prop.body":
                member = FIELDS.get(f"{tag}.{field}", field)
                claims.append(f"offsetof(struct {tag}, {member}) == {place.offset}")
                claims.append(f"sizeof(((struct {tag} *) 0)->{member}) == {place.size}")
    claims.append(f"sizeof(struct spa_pod_prop) == {eqd.SpaPodProp.body.offset}")
    claims.append(f"sizeof(struct spa_hook) <= {ctypes.sizeof(eqd.SpaHook)}")
    assert len(claims) > 150
    assert compile_claims(claims) == ""


def test_every_method_has_its_place_in_its_interface():
    claims = []
    for interface, tag in INTERFACES.items():
        for name, method in vars(interface).items():
            if not name.startswith("_"):
                index = dict(zip(method.__code__.co_freevars, method.__closure__))["index"].cell_contents
                claims.append(f"offsetof(struct {tag}_methods, {name}) == {index} * sizeof(void *)")
    assert len(claims) >= 12
    assert compile_claims(claims) == ""
