"""What belongs in a folder of results, in a form that a job can read without the plan's imports."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Inventory:
    """Its paths start from the folder."""

    files: frozenset[str]
    patterns: tuple[str, ...]  # of the files that any study or fit may have written

    def __repr__(self) -> str:
        return f"Inventory({len(self.files)} files)"
