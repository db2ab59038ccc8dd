"""How `verify --recompute` reads the tables of an archive."""

import zipfile

import pytest
import yaml

from eigenstep.archive.reader import Archive
from eigenstep.cli.verify import _config
from eigenstep.config.loading import load_mapping
from running import study


@pytest.mark.parametrize(
    ("table", "numbers"),
    [
        ("inputs/s.csv", {"N0": [1, 2, 3]}),
        ({"path": "inputs/s.csv"}, {"N0": [1, 2], "mu2": [4, 5]}),
    ],
    ids=["first release", "current"],
)
def test_a_table_is_read_as_it_was_when_archived(tmp_path, table, numbers):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as file:
        file.writestr("config.yaml", yaml.safe_dump({"studies": {"s": study(table=table)}}))
        file.writestr("inputs/s.csv", "site,N0,mu2 (1/day)\na,1,4\nb,2,5\nTotal,3,9\n")
        document = _config(Archive(tmp_path / "a.zip", file), tmp_path)
    assert load_mapping(document, tmp_path).studies[0].table.numbers == numbers
