"""A table of parameters, once it has been read."""

from dataclasses import dataclass

# Release 0.1.0 had no other settings, so a parameter or label could have the column of a later one.
FIRST_SETTINGS = ("M", "K", "Upsilon", "tol", "samples", "seed")


@dataclass(frozen=True)
class ParameterTable:
    numbers: dict[str, list[float]]
    labels: dict[str, list[str]]
    lines: list[int]  # where each row stands in the file
    raw: bytes
    options: dict[str, str | bool]  # with which `raw` reads the same again
    notes: tuple[str, ...]
