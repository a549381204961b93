"""Programs that eqctl or the daemon starts by name. Each has a main(argv)."""
