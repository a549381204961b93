"""The built-in effects. Files whose names start with _ serve the others."""
