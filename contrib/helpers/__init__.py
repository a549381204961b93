"""Helpers: tools that the daemon keeps running."""
