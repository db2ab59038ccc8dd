"""A message gives its fix as a flag, or says where in the config the key goes."""

import shlex
from pathlib import Path

import pytest
import yaml

import eigenstep as es
from eigenstep.cli import main
from eigenstep.config.loading import load_mapping
from eigenstep.stages.fits.findings import findings
from fitting import computed, loaded, model

ASK = "-t 1 -n 1"
FIT = "fit counts.csv --birth a --death 0 -p a=1 --free a"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"solve --birth n^2 --death 0 --initial 1 {ASK}", "Set --max-state, or make birth"),
        (f"solve --birth k --death 0 {ASK}", "Add it with -p NAME=VALUE"),
        (f"solve --model sis {ASK}", "as in -p beta=1"),
        (f"solve --birth n+1 --death n {ASK} --method paper", "give --M, --Upsilon, --K."),
        (
            f"solve --birth 1 --death n {ASK} --method gillespie --tol 1",
            "Leave --tol out, or use --m",
        ),
        (f"solve --birth K --death n -p K=x {ASK}", "eigenstep: K: 'x'"),
        (f"solve --birth 'set tol' --death n {ASK}", "'set tol'"),
        (f"solve --jump 1=n-5 --initial 1 {ASK}", "eigenstep: birth: the rate"),
        ("expect n --birth 2*n+1 --death n -t inf", "or set --max-state"),
        ("simulate --birth 1 --death n --max-state 3 --initial 5 -t 1", "--initial: 5 is above"),
        ("passage --birth 0 --death n --initial 3 --target 5", "--target, --avoid and --initial"),
        ("explain --birth 1 --death n --max-state 5", "Leave --max-state out"),
        (f"{FIT} --snapshots", "Set --initial"),
        (f"{FIT} --bounds a=2:3", "--bounds a: the model starts"),
        (f"{FIT} --forecast 0", "--forecast: 0 is before"),
        (f"{FIT} --birth 9-a", "warning: --birth: the free parameter a"),
    ],
)
def test_a_fix_is_a_flag(command, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("counts.csv").write_text("t,n\n0,2\n1,5\n")
    main(shlex.split(command))
    assert words in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ("process: {birth: n^2, death: 0}, initial: 1", "max_state under studies.s.process"),
        ("process: {birth: 1, death: n}, max_state: 5", "max_state under studies.s.process"),
        ("process: {birth: 1, death: n}, tol: 1", "tol under studies.s.methods.METHOD"),
        ("process: {model: linear, mu1: 1, plot: mean}", "plot under studies.s"),
        ("process: {birth: k, death: n}", "parameters under studies.s.process"),
        ("process: {birth: k, death: n, k: 1}", "a parameter under studies.s.process.parameters"),
    ],
)
def test_a_key_of_a_study_is_placed(keys, place):
    with pytest.raises(es.InputError) as refusal:
        load_mapping(yaml.safe_load(f"studies: {{s: {{{keys}, times: 1, states: 1}}}}"), Path())
    assert str(refusal.value).endswith(f" In the config, put {place}.")


def test_a_key_of_a_fit_is_placed(tmp_path):
    with pytest.raises(es.InputError, match=r"put columns under fits\.f\.data\.$"):
        loaded(tmp_path, columns={"t": "t"})
    fit = loaded(tmp_path, snapshots=True, models={"m": model()})
    assert findings(fit, computed(fit, tmp_path)).notes[0].endswith("put initial under fits.f.")


@pytest.mark.parametrize(
    ("process", "ending"),
    [
        ("birth: n^2, death: n", "put max_state under studies.s.process."),
        ("model: mm1, arrival: 1, service: 2, max_state: 5", "the rates instead."),
    ],
)
def test_a_run_speaks_of_keys_and_not_of_flags(process, ending, tmp_path, capsys):
    path = tmp_path / "c.yaml"
    path.write_text(f"studies: {{s: {{process: {{{process}}}, initial: 3, times: 1, states: 1}}}}")
    assert main(["run", str(path)]) == 2
    said = capsys.readouterr().err
    assert said.strip().endswith(ending)
    assert "--max-state" not in said
