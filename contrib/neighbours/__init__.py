"""Keeping out of the way: of streams that need a device to themselves, and of sinks that play to every other."""
