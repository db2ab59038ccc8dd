"""A study's figures as PDF and PNG, and their captions."""

import warnings
from pathlib import Path

from eigenstep.studies.files import whole
from eigenstep.studies.gallery.captions import caption_html
from eigenstep.studies.gallery.pictures import MAKERS
from eigenstep.studies.gallery.results import Results
from eigenstep.studies.job import Progress
from eigenstep.studies.stages.findings import findings
from eigenstep.studies.study import Study


def write_figures(study: Study, figures: Path, captions: Path, progress: Progress) -> None:
    figures.mkdir(exist_ok=True)
    captions.mkdir(exist_ok=True)
    results, found = Results(study, figures.parent), findings(study, figures.parent)
    # A series of failed points is all NaN, which the summary already reports.
    warnings.filterwarnings("ignore", "Data has no positive values")
    for done, make in enumerate(MAKERS, start=1):
        for picture in make(results):
            with whole(figures / f"{picture.name}.png") as partial:
                picture.figure.savefig(
                    partial, format="png", dpi=300, pil_kwargs={"compress_level": 3}
                )
            picture.figure.set_layout_engine("none")  # the first save has laid it out
            with whole(figures / f"{picture.name}.pdf") as partial:
                picture.figure.savefig(
                    partial, format="pdf", dpi=300, metadata={"CreationDate": None}
                )
            (captions / f"{picture.name}.html").write_text(
                caption_html(study, picture.caption, found), "ascii"
            )
        progress(done, len(MAKERS))
