import re

from running import ROOT, snakemake, study, write_config

RULES = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("workflow/rules/*.smk"))
LOCAL = re.findall(r"^rule (\w+):\n(?: .*\n)*? +localrule: True", RULES, re.M)


def requests(folder, attempt):
    """The memory and time of each rule that a cluster would run."""
    plan = snakemake(folder, "--dry-run", f"--attempt={attempt}", "--configfile=config.yaml").stdout
    jobs = re.findall(r"^rule (\w+):\n(?: .*\n)*? +resources: (.*mem_mb.*)", plan, re.M)
    return {
        rule: [int(re.search(rf"\b{name}=(\d+)", line)[1]) for name in ("mem_mb", "runtime")]
        for rule, line in jobs
        if rule not in LOCAL
    }


def test_a_second_attempt_gets_twice_the_memory_and_time(tmp_path):
    write_config(tmp_path, s=study(convergence={"spectral": {"M": [30, 40]}}))
    first, second = (requests(tmp_path, attempt) for attempt in (1, 2))
    assert {"merge_shards", "walk_ladders", "plot_figures"} < set(first)
    assert second == {rule: [2 * value for value in values] for rule, values in first.items()}
