"""Plays 1 kHz at -20 dBFS through OpenAL Soft, as a game does, with a PulseAudio stream that forbids moves."""

import ctypes
import os
import signal
from ctypes import byref, c_uint, c_void_p
from pathlib import Path

from sound import RATE, tones

AL_LOOPING, AL_BUFFER, AL_DIRECT_CHANNELS_SOFT, AL_FORMAT_STEREO_FLOAT32 = 0x1007, 0x1009, 0x1033, 0x10011

Path("alsoft.conf").write_text("drivers = pulse\n[pulse]\nallow-moves = false\n")  # the default up to 1.19
os.environ |= {"ALSOFT_CONF": os.path.abspath("alsoft.conf"), "PULSE_PROP": "node.name=game"}
ctypes.CDLL(None).dlopen(b"libpulse.so.0", os.RTLD_LAZY)  # as if linked to it: not every libsystemd binds at once
al = ctypes.CDLL("libopenal.so.1")
al.alcOpenDevice.restype = al.alcCreateContext.restype = c_void_p
device = al.alcOpenDevice(None)
al.alcMakeContextCurrent(c_void_p(al.alcCreateContext(c_void_p(device), None)))
buffer, source, data = c_uint(), c_uint(), tones(1000).T.astype("f").tobytes()
al.alGenBuffers(1, byref(buffer))
al.alBufferData(buffer, AL_FORMAT_STEREO_FLOAT32, data, len(data), RATE)
al.alGenSources(1, byref(source))
for key, value in ((AL_BUFFER, buffer.value), (AL_LOOPING, 1), (AL_DIRECT_CHANNELS_SOFT, 1)):
    al.alSourcei(source, key, value)
al.alSourcePlay(source)
signal.pause()
