"""A mixer's volumes on eqd's own nodes: undone where no key would reach them, and else shown in status."""
