"""help, made from the tables of commands and of keys."""
