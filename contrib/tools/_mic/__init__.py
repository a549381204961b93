"""The parts of the microphone process."""
