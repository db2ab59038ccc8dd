"""The distribution of a network of several species: at given times, and in the limit."""
