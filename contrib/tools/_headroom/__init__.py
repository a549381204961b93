"""The parts of the bridge to Headroom's protocol."""
