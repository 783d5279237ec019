import math

import pytest
from click.testing import CliRunner

from costrule import InputError
from costrule.cli.main import main
from costrule.config import checking, settings
from costrule.config.file import read_config
from support import several_arms

BASE = "treatment: t\ncost: coût\noutcome: y\ncovariates:\n  - a\n  - b\nbudget: 2\n"


def load(tmp_path, content):
    path = tmp_path / "config.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return checking.check(read_config(path))


@pytest.mark.parametrize(
    "content",
    [
        *(BASE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        BASE.replace("\n", "\r\n"),
        BASE.replace("\n", "\r"),
        BASE.replace("  - ", "\t- ").replace(": ", ":\u00a0"),
        "---\n" + BASE.replace(": t", ": “t”") + "id:\n",
    ],
)
def test_the_same_config_however_it_was_saved(tmp_path, content):
    expected = {
        "treatment": "t",
        "cost": "coût",
        "outcome": "y",
        "covariates": ["a", "b"],
        "budget": 2,
    }
    assert load(tmp_path, content) == checking.check(expected)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("budget: 1e6", 1e6),
        ("budget: inf", math.inf),
        ("budget: .inf", math.inf),
        ("covariates: no", ("no",)),
        (
            "covariates: [no, 2019, 010, 1.50, null, on]",
            ("no", "2019", "010", "1.50", "null", "on"),
        ),
        ("references: Nobody", ("nobody",)),
        ("treated: yes", "yes"),
        ("minimize: yes", True),
        ("propensity: 2/3", 2 / 3),
        ("propensity: 2019", "2019"),
        ("seed: 010", 10),
        ("budgets: 3", (3,)),
        ('delimiter: "\\t"', "\t"),
    ],
)
def test_values_as_people_write_them(tmp_path, line, expected):
    key = line.split(":")[0]
    others = {"treatment": "t", "cost": "c", "outcome": "y", "covariates": "a", "budget": 1}
    text = "".join(f"{name}: {value}\n" for name, value in others.items() if name != key)
    assert getattr(load(tmp_path, text + line), key) == expected


def test_a_learners_parameters(tmp_path):
    text = (
        "learners:\n  - logistic\n  - lightgbm: {num_leaves: 31, learning_rate: 1e-2}\n  "
        "- lightgbm\n"
    )
    library = load(tmp_path, BASE + text).learners
    assert [learner["name"] for learner in library] == ["glm", "lightgbm", "lightgbm_2"]
    assert [library[1]["parameters"][key] for key in ("num_leaves", "learning_rate")] == [31, 0.01]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BASE + "cost: d\n", "sets cost twice, on line 2 and on line 8"),
        (BASE + "id: [a\n", "not valid YAML.*line"),
        (BASE.replace(": 2", ": 0,25"), "budget is '0,25'"),
        ("", "is empty"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            "limit of 50,000 values",
        ),
        ("a: &a [*a]\n", "not a YAML text file"),
        ("t,c,y\n1,2,3\n", "not one set of lines"),
    ],
)
def test_broken_configs(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_init_lists_the_columns_and_overwrites_nothing(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study.assign(**{"odd\nbudget: 9": "a"}).to_csv("my: study.csv", index=False)
    assert CliRunner().invoke(main, ["init", "my: study.csv", "--all"]).exit_code == 0
    text = (tmp_path / "config.yaml").read_text()
    assert '"t": number, 0 or 1' in text
    assert all(f"{key}:" in text for key in settings.KEYS)
    keys = {key: value for key, value in read_config(tmp_path / "config.yaml").items() if value}
    assert keys == {"data": "my: study.csv"}
    (tmp_path / "config.yaml").write_text("mine")
    again = CliRunner().invoke(main, ["init", "my: study.csv"])
    assert again.exit_code == 1
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_init_drafts_the_keys_of_several_arms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    several_arms(60).to_csv("study.csv", index=False)
    assert CliRunner().invoke(main, ["init", "study.csv"]).exit_code == 0
    text = (tmp_path / "config.yaml").read_text()
    assert '# control: "none"' in text
    assert '# prices:\n#   "call":\n#   "letter":\n#   "visit":\n' in text
    assert text.index("budget:") < text.index("# control:") < text.index("# outcome_value:")
