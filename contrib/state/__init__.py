"""Live changes across restarts, in a file that is written whole after each change. docs/config.md has its format."""
