import pytest
from microphones import plug_in
from sandbox import wait_until


@pytest.fixture
def mic(pw):
    """PipeWire with the microphone "headset", which hears 1 and 4 kHz."""
    plug_in(pw, "headset", 1000, 4000)
    wait_until(lambda: pw.default("source") == "headset")
    return pw
