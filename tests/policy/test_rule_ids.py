"""A list says which rule scored it, and a check judges that rule."""

import json
import shutil

import pandas as pd
import pytest
from click.testing import CliRunner

import costrule
from costrule.cli.main import main
from support import FIXTURES, QUICK, run, small_study, warnings_of, write_config

PEOPLE = small_study(600, seed=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder of format 3, run with one budget and then another, and a list from between."""
    root = tmp_path_factory.mktemp("ids")
    (root / "results" / "records").mkdir(parents=True)
    shutil.copy(FIXTURES / "format-3" / "limits.json", root / "results" / "rule.json")
    small_study().to_csv(root / "study.csv", index=False)
    write_config(root)
    run(root)
    scored = costrule.load_rule(root / "results").predict(PEOPLE)
    run(root, "--config", "budget=1.2")
    return root / "results", scored


def test_an_id_is_the_same_from_memory_and_from_a_file_and_differs_between_rules(study, tmp_path):
    result = costrule.analyze(study, **QUICK)
    result.rule.save(tmp_path / "rule.json")
    rules = result.rule, costrule.load_rule(tmp_path / "rule.json"), result.what_if(budget=1.2).rule
    first, same, other = (set(rule.predict(PEOPLE)["rule_id"]) for rule in rules)
    assert len(first) == 1 and first == same != other


def test_score_puts_the_id_last_and_leaves_a_column_of_that_name_alone(study, tmp_path):
    costrule.analyze(study, **QUICK).rule.save(rule := tmp_path / "rule.json")
    PEOPLE.assign(rule_id="ours").to_csv(people := tmp_path / "people.csv", index=False)
    for flag, last in (("--rank", "rule_id"), ("--keep", "costrule_rule_id")):
        arguments = ["score", rule, people, flag, "--out", out := tmp_path / f"{last}.csv"]
        assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0
        assert (scored := pd.read_csv(out)).columns[-1] == last
    assert set(scored["rule_id"]) == {"ours"}


@pytest.mark.workflow
def test_a_folder_keeps_every_rule_and_a_check_judges_the_one_that_was_used(folder):
    output, scored = folder
    assert len(list((output / "rules").iterdir())) == 3
    check = PEOPLE.assign(rule_id=scored["rule_id"])
    used, present = (
        costrule.analyze(check, **QUICK, rule=str(output / n)) for n in ("", "rule.json")
    )
    assert list(used.assignments["treat_probability"]) == pytest.approx(scored["treat_probability"])
    assert present.summary["treated_share"] < used.summary["treated_share"] - 0.1
    assert "other_rule" not in warnings_of(used)
    assert scored["rule_id"][0] in warnings_of(present)["other_rule"]


@pytest.mark.workflow
def test_a_kept_rule_that_was_edited_is_refused(folder, tmp_path):
    output, scored = shutil.copytree(folder[0], tmp_path / "copy"), folder[1]
    kept = output / "rules" / f"{scored['rule_id'][0]}.json"
    kept.write_text(json.dumps({**json.loads(kept.read_text()), "level": 0.5}))
    with pytest.raises(costrule.InputError, match="not the rule that its name says"):
        costrule.analyze(PEOPLE.assign(rule_id=scored["rule_id"]), **QUICK, rule=str(output))
