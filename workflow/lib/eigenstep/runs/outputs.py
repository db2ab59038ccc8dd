"""What a study and a fit have in common: a folder of results, its stamps and its damage."""

from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path

from eigenstep.errors import InputError
from eigenstep.runs.damage import Damage, find_damage


class Outputs(ABC):
    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name})"

    @property
    @abstractmethod
    def name(self) -> str: ...

    @cached_property
    @abstractmethod
    def digests(self) -> dict[str, str]:
        """By step, of all that it depends on. That of `figures` covers the whole folder."""

    @property
    @abstractmethod
    def tables(self) -> list[str]: ...

    @property
    @abstractmethod
    def all_parts(self) -> list[str]:
        """The hidden files from which the tables are merged."""

    @property
    def folder(self) -> str:
        return f"results/{self.name}"

    def stamp(self, step: str) -> str:
        """An empty file named by the digest.

        It makes a change visible even if `.snakemake` is lost.
        """
        return f"{self.folder}/.stamps/{step}-{self.digests[step]}"

    @property
    def stamps(self) -> list[str]:
        return [self.stamp(step) for step in self.digests]

    @property
    def results(self) -> list[str]:
        return [*self.tables, f"{self.folder}/figures", f"{self.folder}/summary.txt"]

    def damage(
        self, root: Path = Path(), *, thorough: bool = False, remember: bool = False
    ) -> list[Damage]:
        """In the results under `root`, and in the shards that an unfinished run left there."""
        shards = [part for part in self.all_parts if (root / part).exists()]
        outputs = [
            str(root / path) for path in (*self.results, f"{self.folder}/.captions", *shards)
        ]
        return find_damage(root / self.folder, outputs, thorough=thorough, remember=remember)

    def require_intact(self, root: Path) -> None:
        if found := self.damage(root, thorough=True):
            raise InputError("\n".join(damage.advice for damage in found))
