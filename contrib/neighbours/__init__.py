"""Keeping out of the way: of streams that need a device to themselves, combined sinks and remembered devices."""
