"""The parts of the leveller."""
