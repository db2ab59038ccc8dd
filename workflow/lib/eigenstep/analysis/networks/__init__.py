"""The questions about a network of several species."""
