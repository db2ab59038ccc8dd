import numpy as np
import pytest

from eigenstep.inference.bootstrap import simulated
from fitting import loaded, model


@pytest.mark.parametrize(("birth", "gain"), [("a", 4), ("a*t", 12)])
def test_each_series_starts_from_its_first_count_and_time(tmp_path, birth, gain):
    counts = "series,t,n\n" + "".join(f"s{k},2,{k}\ns{k},4,99\n" for k in range(30))
    fitted = loaded(tmp_path, counts, models={"m": model(birth)}).at("m", {"a": 2})
    n = simulated(fitted, 0, 0).n
    assert (n[::2] == fitted.counts.n[::2]).all()
    assert np.mean(n[1::2] - n[::2]) == pytest.approx(gain, abs=4 * np.sqrt(gain / 30))


def test_cells_are_drawn_from_the_law_at_each_time(tmp_path):
    counts = "t,n,count\n1,0,600000\n1,3,400000\ninf,2,1000000\n"
    fit = loaded(tmp_path, counts, snapshots=True, models={"m": model(death="n")})
    drawn = simulated(fit.at("m", {"a": 5}), 0, 0)
    for t in (1, np.inf):
        n, cells = drawn.n[drawn.t == t], drawn.cells[drawn.t == t]
        assert cells.sum() == 10**6
        assert np.average(n, weights=cells) == pytest.approx(5 * -np.expm1(-t), abs=0.01)
