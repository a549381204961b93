"""A stream that runs while the last byte of its input is 1, since pw-play and pw-record cannot pause.

pausing.py play|record NAME
"""

import os
import select
import sys
from ctypes import byref, c_char_p
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))
import eqd
from contrib.leveller.streams import offer

plays, name = sys.argv[1] == "play", sys.argv[2]
client = eqd.Connection()
assert client.connect()
props = eqd.new_props({"node.name": name, "media.class": "Stream/Output/Audio" if plays else "Stream/Input/Audio"})
stream = client.pw.pw_stream_new(client.core, name.encode(), props)
params = byref(c_char_p(offer(2 if plays else 0)))
direction = eqd.SPA_DIRECTION_OUTPUT if plays else eqd.SPA_DIRECTION_INPUT
client.pw.pw_stream_connect(stream, direction, eqd.PW_ID_ANY, eqd.PW_STREAM_FLAG_AUTOCONNECT, params, 1)
while True:
    if 0 in select.select([0, client.fd], [], [])[0]:
        client.pw.pw_stream_set_active(stream, os.read(0, 1) == b"1")
    client.dispatch()
