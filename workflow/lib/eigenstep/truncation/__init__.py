"""From a process to a finite chain: which states, and a bound on what the rest could change."""
