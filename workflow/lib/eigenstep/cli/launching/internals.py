"""All that eigenstep relies on in Snakemake and that Snakemake does not document.

Two assumptions have to act before this module can be imported, at the top of `rules/common.smk`:
`current_basedir` is the folder of that file, and scripts run under an unquoted `sys.executable`.
"""

import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eigenstep.errors import InputError

_TESTED = "9.27"

# Lines of Snakemake's log. If one is reworded, more is shown, or cancelling takes longer.
CHATTER = re.compile(
    r"\s*$|\[\w{3} \w{3} .*\]$|Select jobs|Execute \d|\d+ of \d+ steps|Touching output"
    r"|Removing temporary|Assuming unrestricted|Building DAG|Using shell|Provided cores"
    r"|Rules claiming|Complete log|Conda environments|Loading script code|Creating report"
    r"|Report created|Adding \S.*\(.*B\)|Elapsed time"
)
JOB_TABLE = re.compile(r"Job stats:$")
JOB_TABLE_ROW = re.compile(r"job +count$|-+ +-+$|(?P<rule>\w+) +(?P<count>\d+)$")
JOB_TABLE_END = "total"  # in place of a rule
FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (?P<rule>\w+)\)")
LOCKED = re.compile(r"Error: Directory cannot be locked")
SLURM_RUN = re.compile(r"SLURM run ID: ([\w-]+)")  # which is the name of each of its jobs

# What the front page needs of the HTML report. The report opens on the workflow's description, in a
# narrow column beside the graph of rules, and keeps each figure in `results`, by path. It inserts
# the description as innerHTML, where a <script> does not run but an image's error handler does.
# The description is removed when a figure is chosen from the menu, so the style moves to the head.
REPORT_FRAME = """
<style id="frame-style">
#app div div:has(#front-page) { display: block; max-width: none; min-width: 0; }
#app nav { flex-shrink: 0; min-width: min(14rem, 50vw); max-width: min(32rem, 50vw); }
#app .h-screen.justify-center > .p-3 > img { max-height: calc(100vh - 1.5rem); }
#rulegraph { max-height: none; max-width: 100%; overflow-x: auto; }
@media (max-width: 800px) { #app:has(#front-page) nav { display: none; } }
</style>
<img hidden src="data:," onerror="
document.title = document.querySelector('#front-page h1').textContent;
document.head.append(document.getElementById('frame-style'));
for (const holder of document.querySelectorAll('#front-page [data-figure]')) {
    const fill = () => {
        const stored = results[holder.dataset.figure];
        holder.querySelector('img').src = stored.data_uri;
        holder.querySelector('.caption').innerHTML = stored.caption;
    };
    if (holder.matches('details')) holder.addEventListener('toggle', fill, {once: true});
    else fill();
}">
"""


# The report makes a reStructuredText target of each category, beside targets for its own pages and
# for each figure's file; these ignore case and runs of spaces. Its menu and breadcrumbs tell their
# items apart by their text.
_REPORT_NAMES = re.compile(
    r"workflow|statistics|about|results|search results|menu|rule|other|sep-\d+|plot_\w+|.*\.png"
)


def report_categories(names: Sequence[str]) -> dict[str, str]:
    """For each study and fit: its name, with its number in brackets if the report needs that.

    No name has brackets of its own.
    """
    targets = [" ".join(name.lower().split()) for name in names]
    return {
        name: f"{name} ({number})"
        if _REPORT_NAMES.fullmatch(target) or targets.count(target) > 1
        else name
        for number, (name, target) in enumerate(zip(names, targets, strict=True), start=1)
    }


@dataclass(frozen=True)
class Invocation:
    """How the Snakefile came to be read."""

    has_module_config: bool
    config_files: Sequence[Path]
    overrides: Mapping[str, Any]  # from --config
    is_main_process: bool


def invocation(workflow: object) -> Invocation:
    """From the Snakefile's `workflow` object."""

    def attribute(name: str) -> Any:
        try:
            return operator.attrgetter(name)(workflow)
        except AttributeError:
            raise _changed(f"has no workflow.{name}") from None

    attribute("current_basedir")
    return Invocation(
        has_module_config=attribute("modifier.skip_configfile"),
        config_files=attribute("overwrite_configfiles"),
        overrides=attribute("config_settings.config"),
        is_main_process=attribute("is_main_process"),
    )


def lock_files(folder: Path) -> dict[Path, list[str]]:
    """Snakemake's lock files, each with the paths that it guards."""
    return {
        lock: lock.read_text(errors="replace").split("\n")[:-1]
        for lock in folder.glob(".snakemake/locks/*.lock")
    }


def require_lock_files(folder: Path) -> None:
    """For a folder that Snakemake calls locked."""
    if not lock_files(folder):
        raise _changed(
            "calls this folder locked but has no lock files in .snakemake/locks",
            " If no run is alive here, `eigenstep run -- --unlock` clears its locks.",
        )


def is_script_job(command: Sequence[str]) -> bool:
    """Whether this command line runs a rule's script, from the copy that Snakemake makes."""
    return any(".snakemake/scripts/" in word for word in command)


def _changed(how: str, advice: str = "") -> InputError:
    return InputError(
        f"Snakemake {version('snakemake')} {how}, which eigenstep relies on. Upgrade eigenstep, or"
        f" install the Snakemake that it was tested with: pip install 'snakemake=={_TESTED}.*'."
        + advice
    )
