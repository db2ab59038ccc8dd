"""When a process first reaches a set of states."""
