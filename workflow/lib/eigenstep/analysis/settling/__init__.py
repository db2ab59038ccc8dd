"""The parts behind `long_times`."""
