"""Write these frequencies for ever, each at -20 dBFS, as stereo floats at 48 kHz."""

import math
import struct
import sys

RATE = 48000

freqs_hz = [int(word) for word in sys.argv[1:]]
samples = [sum(0.1 * math.sin(math.tau * freq_hz * frame / RATE) for freq_hz in freqs_hz) for frame in range(RATE)]
second = b"".join(struct.pack("<2f", sample, sample) for sample in samples)
while True:
    sys.stdout.buffer.write(second)
