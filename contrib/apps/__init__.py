"""Applications: rules for where their streams go, and a list of those streams."""
