"""From a network of several species to a finite chain: sets of states of any shape."""
