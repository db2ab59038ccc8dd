"""A study's figures as PDF and PNG, and their captions."""

import gc
import itertools
import multiprocessing
import sys
import warnings
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from eigenstep.config.study import Study
from eigenstep.plots.frame import fix_layout
from eigenstep.runs.files import whole
from eigenstep.stages.gallery.captions import caption_html
from eigenstep.stages.gallery.findings import findings
from eigenstep.stages.gallery.pictures import pictures
from eigenstep.stages.gallery.results import Picture, Results

_DPI = 300
_QUICK_PNG = {"compress_type": zlib.Z_RLE}  # for flat colours it is also the smallest
_WAITING: list[Picture] = []  # inherited by the workers, which spares pickling their tables


def write_figures(study: Study, figures: Path, captions: Path, threads: int) -> None:
    figures.mkdir(exist_ok=True)
    captions.mkdir(exist_ok=True)
    chosen, found = pictures(Results(study, figures.parent)), findings(study, figures.parent)
    for picture in chosen:
        caption = caption_html(study, picture.caption, found)
        (captions / f"{picture.name}.html").write_text(caption, "ascii")
    name_main(chosen[0], captions)
    _save_all(chosen, figures, threads)


def name_main(picture: Picture, captions: Path) -> None:
    """The report opens on this one."""
    (captions / "main.txt").write_text(picture.name, "utf-8")


def _save_all(chosen: Sequence[Picture], folder: Path, threads: int) -> None:
    # Drawing makes much garbage, and each collection would walk through all that was imported.
    gc.freeze()
    try:
        if threads == 1 or sys.platform != "linux":
            for picture in chosen:
                save(picture, folder)
            return
        # Nothing else can run at the end of a study, and forked workers need not import again.
        _WAITING[:] = chosen
        with ProcessPoolExecutor(threads, multiprocessing.get_context("fork")) as pool:
            list(pool.map(_save_waiting, range(len(chosen)), itertools.repeat(folder)))
    finally:
        gc.unfreeze()


def _save_waiting(index: int, folder: Path) -> None:
    save(_WAITING[index], folder)


def save(picture: Picture, folder: Path) -> None:
    with warnings.catch_warnings():
        # A series of failed points is all NaN, which the summary already reports.
        warnings.filterwarnings("ignore", "Data has no positive values")
        figure = picture.draw()
        fix_layout(figure, _DPI)
        with whole(folder / f"{picture.name}.png") as partial:
            figure.savefig(partial, format="png", dpi=_DPI, pil_kwargs=_QUICK_PNG)
        with whole(folder / f"{picture.name}.pdf") as partial:
            figure.savefig(partial, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
