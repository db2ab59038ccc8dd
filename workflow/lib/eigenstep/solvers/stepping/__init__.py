"""The master equation, step by step in time: `master`."""
