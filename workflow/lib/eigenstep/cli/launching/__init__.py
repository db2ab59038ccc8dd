"""Starts Snakemake, watches it and stops it."""
