"""The closed form of a linear process: `exact`."""
