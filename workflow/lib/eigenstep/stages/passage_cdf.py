"""The probability of having reached the target of a passage, by each time."""

import numpy as np

from eigenstep.analysis.asking import arrival
from eigenstep.config.axes import expanded
from eigenstep.config.starts import Start
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, vector
from eigenstep.runs.case_rows import Columns, write_by_case
from eigenstep.runs.columns import NOTE, REAL, TEXT, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.partial import Outcome, as_far_as_possible, failed
from eigenstep.runs.sharding import Shard

PASSAGE_CDF = Table(
    "passage_cdf", {"passage": TEXT, "t": REAL, "cdf": result(Match.LOGARITHM), "reason": NOTE}
)
TABLES = (PASSAGE_CDF,)


def write_passage_cdf(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)

    def answer(parameters: Values, initial: Start | None) -> Columns:
        rows = []
        for name in study.questions.with_cdf:
            found = _outcomes(study, name, parameters, initial, distinct)
            rows += [(name, distinct[index], *found[index]) for index in order.tolist()]
        names, t, values, _, reasons = zip(*rows, strict=True)
        return {"passage": names, "t": np.array(t), "cdf": np.array(values), "reason": reasons}

    write_by_case(PASSAGE_CDF, answer, study, shard, grid, path, progress)


def _outcomes(
    study: Study, name: str, parameters: Values, initial: Start | None, times: Floats
) -> list[Outcome]:
    try:
        process, start = study.posed(parameters, initial)
        passage = arrival(process, initial=start, **study.passages[name])
    except (AccuracyError, InputError) as error:
        return [failed(error)] * times.size
    return as_far_as_possible(lambda t: np.array([passage.cdf(t), 0 * t]), times)
