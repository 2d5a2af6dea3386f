"""A running monitor: the source, the engine and the outputs, started and stopped together."""
