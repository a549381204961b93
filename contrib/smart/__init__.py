"""WirePlumber 0.5's smart filters: what is bound for eqd's device comes to eqd unasked, from its first sample.

Without this folder, and on WirePlumber 0.4, streams are moved as they appear. docs/architecture.md has the design.
"""
