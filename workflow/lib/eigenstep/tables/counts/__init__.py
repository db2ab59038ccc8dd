"""Counts as field workers keep them, read into what a likelihood takes."""
