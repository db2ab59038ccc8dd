"""A study's figures as PDF and PNG, and their captions."""

import itertools
import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from eigenstep.config.study import Study
from eigenstep.runs.files import whole
from eigenstep.stages.gallery.captions import caption_html
from eigenstep.stages.gallery.findings import findings
from eigenstep.stages.gallery.pictures import MAKERS
from eigenstep.stages.gallery.results import Picture, Results

_WAITING: list[Picture] = []  # inherited by the workers, which spares pickling the figures


def write_figures(study: Study, figures: Path, captions: Path, threads: int) -> None:
    figures.mkdir(exist_ok=True)
    captions.mkdir(exist_ok=True)
    results, found = Results(study, figures.parent), findings(study, figures.parent)
    # A series of failed points is all NaN, which the summary already reports.
    warnings.filterwarnings("ignore", "Data has no positive values")
    pictures = [picture for make in MAKERS for picture in make(results)]
    for picture in pictures:
        caption = caption_html(study, picture.caption, found)
        (captions / f"{picture.name}.html").write_text(caption, "ascii")
    name_main(pictures[0], captions)
    if threads == 1 or sys.platform != "linux":
        for picture in pictures:
            save(picture, figures)
        return
    # Nothing else can run at the end of a study, and forked workers need not import again.
    _WAITING[:] = pictures
    with ProcessPoolExecutor(threads, multiprocessing.get_context("fork")) as pool:
        list(pool.map(_save_waiting, range(len(pictures)), itertools.repeat(figures)))


def name_main(picture: Picture, captions: Path) -> None:
    """The report opens on this one."""
    (captions / "main.txt").write_text(picture.name, "utf-8")


def _save_waiting(index: int, folder: Path) -> None:
    save(_WAITING[index], folder)


def save(picture: Picture, folder: Path) -> None:
    with whole(folder / f"{picture.name}.png") as partial:
        picture.figure.savefig(partial, format="png", dpi=300, pil_kwargs={"compress_level": 3})
    picture.figure.set_layout_engine(None)  # the first save has laid it out
    with whole(folder / f"{picture.name}.pdf") as partial:
        picture.figure.savefig(partial, format="pdf", dpi=300, metadata={"CreationDate": None})
