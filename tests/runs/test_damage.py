import os
import shutil

import numpy as np
import pyarrow as pa
import pytest

import eigenstep as es
from eigenstep.runs import checksums, tables
from eigenstep.runs.damage import UNRECORDED, find_damage, require_usable

OUTPUTS = ["grid.parquet", "moments.parquet", "eigenpairs/a.parquet", "figures", "summary.txt"]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "s"
    for name in ("eigenpairs", "figures"):
        (folder / name).mkdir(parents=True)
    rows = pa.table({"p": np.random.default_rng(0).random(1000)})
    for name, table in zip(OUTPUTS, ("grid", "moments", "eigenpairs"), strict=False):
        with tables.writing(folder / name, rows.schema, {"table": table}) as append:
            append(rows)
    for name in ("figures/a.png", "figures/a.pdf", "summary.txt"):
        (folder / name).write_text(name * 10)
    for name in OUTPUTS:
        checksums.write_record(folder, folder / name)
    return folder


def found(folder, **options):
    damage = find_damage(folder, [str(folder / name) for name in OUTPUTS], **options)
    return [str(entry).removeprefix(f"{folder}/") for entry in damage]


def flip(path):
    """Changes a bit in the middle, and neither the size nor the time of modification."""
    before, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def replace(path):
    shutil.copy(next(path.parents[1].rglob("moments.parquet")), path)


@pytest.mark.parametrize(
    ("name", "harm", "fault"),
    [
        ("grid.parquet", lambda path: os.truncate(path, 500), "is truncated or corrupt"),
        ("grid.parquet", lambda path: os.truncate(path, 0), "is empty"),
        ("grid.parquet", os.remove, "is missing"),
        ("eigenpairs/a.parquet", flip, "is truncated or corrupt"),
        ("eigenpairs/a.parquet", replace, "holds another table"),
        ("figures/a.png", os.remove, "is missing"),
        ("figures/a.pdf", flip, "has changed since it was written"),
        ("figures", shutil.rmtree, "is missing"),
        ("summary.txt", lambda path: os.truncate(path, 5), "has changed since it was written"),
    ],
)
def test_damage_is_named_and_a_job_reads_no_damaged_table(folder, name, harm, fault):
    harm(folder / name)
    assert found(folder) == [f"{name} {fault}"]
    if name.endswith(".parquet"):
        with pytest.raises(es.InputError, match=f"{name} {fault}. `eigenstep run` rebuilds"):
            require_usable(folder, [str(folder / name)])


def test_a_copy_and_a_file_of_the_users_are_no_damage(folder):
    (folder / "figures/mine.png").write_text("mine")
    assert found(shutil.copytree(folder, folder.with_name("t"), copy_function=shutil.copy)) == []


def test_an_untouched_file_is_read_once(folder, monkeypatch):
    read, sha256 = [], checksums._sha256
    monkeypatch.setattr(checksums, "_SETTLED_NS", -(10**9))
    assert found(folder, remember=True) == []
    monkeypatch.setattr(checksums, "_sha256", lambda path: read.append(path.name) or sha256(path))
    assert (found(folder), read) == ([], [])
    (folder / "summary.txt").write_text("other")
    assert (len(found(folder)), read) == (1, ["summary.txt"])
    assert (len(found(folder, thorough=True)), len(read)) == (1, 1 + 6)


@pytest.mark.parametrize("record", [None, "", "[]", '{"grid.parquet": 1}'])
def test_without_a_record_a_table_is_still_opened(folder, record):
    path = checksums.record_path(folder, folder / "grid.parquet")
    path.unlink()
    if record is not None:
        path.write_text(record)
    assert found(folder) == [f"grid.parquet {UNRECORDED}"]
    os.truncate(folder / "grid.parquet", 500)
    assert found(folder) == ["grid.parquet is truncated or corrupt"]
