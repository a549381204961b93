"""What the features share. Every one of them needs this folder."""
