"""What an archive of an earlier release may lack."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import eigenstep as es
from eigenstep.archive.compare import table_differences
from eigenstep.stages.long_times import DISTRIBUTIONS

NAN = float("nan")


def differences(folder, release, old, new):
    for name, version, rows in (("old", release, old), ("new", es.__version__, new)):
        origin = {"table": "long_time_distributions", "produced_by": {"eigenstep": version}}
        table = pa.table({"point": list(rows), "stationary": list(rows.values())})
        pq.write_table(
            table.replace_schema_metadata({"eigenstep": json.dumps(origin)}), folder / name
        )
    return table_differences("table", DISTRIBUTIONS, folder / "old", folder / "new")


@pytest.mark.parametrize("old", [{0: 0.5, 1: NAN}, {0: 0.5}])
def test_only_an_earlier_release_may_lack_an_answer(tmp_path, old):
    assert not differences(tmp_path, "0.1.0", old, {0: 0.5, 1: 0.25})
    assert differences(tmp_path, es.__version__, old, {0: 0.5, 1: 0.25})


@pytest.mark.parametrize("new", [{0: 0.4, 1: 0.25}, {0: NAN}, {1: 0.5}])
def test_its_answers_still_have_to_agree(tmp_path, new):
    assert differences(tmp_path, "0.1.0", {0: 0.5}, new)
