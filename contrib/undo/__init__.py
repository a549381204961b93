"""undo and redo. The settings are one immutable value, so their history is a list of old ones."""
