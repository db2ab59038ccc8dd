"""Finds the results that are missing, unreadable or not as their job wrote them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from eigenstep.errors import InputError
from eigenstep.runs.checksums import changed_files

CHANGED = "has changed since it was written"
UNRECORDED = "has no checksum"  # as in a folder from release 0.1.0


@dataclass(frozen=True)
class Damage:
    output: Path  # what has to be rebuilt: the file, or the folder of figures that holds it
    file: Path
    fault: str

    def __str__(self) -> str:
        return f"{self.file} {self.fault}"

    @property
    def advice(self) -> str:
        return f"{self}. `eigenstep run` rebuilds it; or delete {self.output} and run again."


def find_damage(
    folder: Path, outputs: Iterable[str], *, thorough: bool = False, remember: bool = False
) -> list[Damage]:
    """Among these outputs of the study in `folder`. One that was never written is not damaged."""
    found = []
    for output in map(Path, outputs):
        changed = changed_files(folder, output, thorough=thorough, remember=remember)
        if changed is None:
            if output.exists():
                found.append(Damage(output, output, _fault(output) or UNRECORDED))
        elif not output.exists():
            found.append(Damage(output, output, "is missing"))
        else:
            found += [Damage(output, file, _fault(file) or CHANGED) for file in changed]
    return found


def require_usable(folder: Path, inputs: Iterable[str]) -> None:
    """Stop a job before it reads a damaged table."""
    tables = [path for path in inputs if path.endswith(".parquet")]
    for damage in find_damage(folder, tables, remember=True):
        # Editing the stored eigenpairs is the way to see what the probabilities owe to them.
        edited = damage.fault == CHANGED and damage.file.parent == folder / "eigenpairs"
        if not edited and damage.fault != UNRECORDED:
            raise InputError(damage.advice)


def _fault(file: Path) -> str | None:
    """What is wrong with the file that can be told without its checksum."""
    if not file.exists():
        return "is missing"
    if file.is_file() and file.stat().st_size == 0:
        return "is empty"
    if file.suffix != ".parquet":
        return None
    from eigenstep.runs.readable import table_fault  # pyarrow would slow every intact run

    return table_fault(file, file.parts)
