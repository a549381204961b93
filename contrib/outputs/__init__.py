"""The key `output`: playing to chosen devices, and to several at once."""
