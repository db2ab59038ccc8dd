"""Rows of text in aligned columns."""

from collections.abc import Iterable, Iterator, Sequence


def widths_of(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def aligned(
    rows: Iterable[Sequence[str]], widths: Sequence[int], gap: int = 2, left: bool = False
) -> Iterator[str]:
    """A line for each row. The widths are given, so that a long table need not be held."""
    line = (" " * gap).join(f"{{:{'<' if left else '>'}{width}}}" for width in widths)
    return (line.format(*row).rstrip() for row in rows)


def shortened(text: str, length: int) -> str:
    """The text without its middle, since names that are alike often differ at the end."""
    tail = length // 3
    return text if len(text) <= length else f"{text[: length - tail - 1]}…{text[-tail:]}"
