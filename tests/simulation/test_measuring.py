"""The plan, the stamps and the summaries, on a small repository made for the purpose."""

import importlib
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scripts.docs import headline, simulations, summaries
from support import ROOT
from validation import runs
from validation.measure import measure
from validation.plan import PLAN, TUNING_SEED
from validation.stamps import Repository, UncommittedError
from validation.tables import Command, Simulation

COINS = Simulation("coins", seed=7, runs={"fair": 12, "bent": 3})
FILES = {
    ".gitignore": "results\n__pycache__\n",
    "coins.py": "import odds\n\ndef run(design, seed):\n    return {'heads': seed % odds.SIDES}\n",
    "odds.py": "SIDES = 2\n",
    "writer.py": "import sys\nopen('docs/validation/own.csv', 'w').write(sys.argv[1])\n",
    "src/costrule/inference/gain.py": '"""The gain."""\nLEVEL = 0.95\nARMS = ALL[1:]\n',
    "src/costrule/report/words.py": "VERDICT = 'Go'\n",
    "envs/costrule.lock": "numpy==2\n",
    "validation/runs.py": "",
    "docs/validation/README.md": "",
}
SIMULATIONS = {name: table for name, table in PLAN.items() if isinstance(table, Simulation)}


def git(repository, *arguments):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    command = ["git", "-C", repository.root, *author, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


@pytest.fixture
def repository(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    repository = Repository(tmp_path)
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Start"]):
        git(repository, *arguments)
    monkeypatch.syspath_prepend(tmp_path)
    return repository


def measure_in_a_thread(repository, name="coins", table=COINS):
    with ThreadPoolExecutor(1) as pool:
        measure(repository, name, table, pool, {"python": "peer"})


def test_a_table_has_the_planned_runs_and_the_commit(repository):
    assert repository.why_outdated("coins", COINS) == "it has no stamp"
    measure_in_a_thread(repository)
    table = pd.read_csv(repository.folder / "coins.csv").set_index("design")
    seeds = [runs.seed_of_run(7, "fair", number) for number in range(12)]
    assert len(set(seeds)) == 12
    assert table["runs"].to_dict() == {"fair": 12, "bent": 3}
    assert table.loc["fair", "mean"] == pytest.approx(np.mean(np.mod(seeds, 2)), abs=1e-5)
    assert git(repository, "rev-parse", "HEAD").startswith(repository.stamps()["coins"]["commit"])
    assert repository.why_outdated("coins", COINS) is None
    assert repository.why_outdated("coins", replace(COINS, runs={"fair": 13, "bent": 3}))


def test_measuring_resumes_with_the_chunks_that_are_missing(repository):
    measure_in_a_thread(repository)
    whole = (repository.folder / "coins.csv").read_text()
    lost, *kept = sorted(repository.root.glob("results/measured/coins/*/*.json"))
    lost.unlink()
    times = [path.stat().st_mtime_ns for path in kept]
    measure_in_a_thread(repository)
    assert lost.exists() and len(kept) == 3
    assert [path.stat().st_mtime_ns for path in kept] == times
    assert (repository.folder / "coins.csv").read_text() == whole


@pytest.mark.parametrize(
    ("path", "text", "counts"),
    [
        ("src/costrule/inference/gain.py", "LEVEL = 0.9\nARMS = ALL[1:]\n", True),
        ("src/costrule/inference/gain.py", "LEVEL = 0.95\nARMS = ALL[:1]\n", True),
        ("src/costrule/inference/new.py", "", True),
        ("odds.py", "SIDES = 3\n", True),
        ("envs/costrule.lock", "numpy==3\n", True),
        ("docs/validation/coins.csv", "better figures", True),
        ("src/costrule/inference/gain.py", "LEVEL = 0.95  # Usual.\n\nARMS = ALL[1:]", False),
        ("src/costrule/report/words.py", "VERDICT = 'Go ahead'\n", False),
        ("writer.py", "", False),
        ("docs/validation/README.md", "More words.", False),
    ],
)
def test_only_what_can_change_its_figures_outdates_a_table(repository, path, text, counts):
    measure_in_a_thread(repository)
    (repository.root / path).write_text(text)
    assert bool(repository.why_outdated("coins", COINS)) == counts


def test_the_reports_code_outdates_a_timing(repository):
    timing = Command("writer", "written.csv", is_timed=True)
    before = repository.digest_of_code(timing)
    (repository.root / "src/costrule/report/words.py").write_text("VERDICT = 'Go ahead'\n")
    assert repository.digest_of_code(timing) != before


@pytest.mark.parametrize("path", ["odds.py", "src/costrule/new.py", "validation/plan.py"])
def test_uncommitted_code_is_not_measured(repository, path):
    (repository.root / path).write_text("SIDES = 3\n")
    with pytest.raises(UncommittedError, match=path):
        measure_in_a_thread(repository)
    assert not repository.stamps() and not (repository.folder / "coins.csv").exists()


def test_code_that_changes_during_the_runs_leaves_no_stamp_and_no_chunks(repository, monkeypatch):
    def run(design, seed):
        (repository.root / "odds.py").write_text("SIDES = 3\n")
        return {"heads": 1}

    monkeypatch.setattr("coins.run", run)
    with pytest.raises(UncommittedError, match="changed while"):
        measure_in_a_thread(repository)
    assert not repository.stamps() and not list(repository.root.glob("results/**/*.json"))


def test_a_table_with_a_command_of_its_own_is_stamped(repository):
    table = Command("writer", "own.csv", ("{python}",))
    measure_in_a_thread(repository, "own", table)
    assert (repository.folder / "own.csv").read_text() == "peer"
    assert repository.why_outdated("own", table) is None
    (repository.root / "writer.py").write_text("")
    assert "have changed" in repository.why_outdated("own", table)


def test_the_summary_on_runs_worked_out_by_hand():
    measures = [{"loss": 0, "best": 1, "spend": 3}, {"loss": 1, "best": 1}, {"loss": 2, "best": 4}]
    table = runs.summarise([{"design": "d", "runs": measures}], {"share": ("loss", "best")})
    rows = table.set_index("measure")[["runs", "mean", "mcse"]]
    assert list(rows.loc["loss"]) == pytest.approx([3, 1, 3**-0.5])
    assert list(rows.loc["spend"])[:2] == [1, 3]
    # The residuals of the ratio are −0.5, 0.5 and 0, and the mean of `best` is 2.
    assert list(rows.loc["share"]) == pytest.approx([3, 0.5, 0.5 / 3**0.5 / 2])


@pytest.mark.parametrize("name", PLAN)
def test_the_plan_names_code_that_exists(name):
    table = PLAN[name]
    assert (ROOT / f"{table.module.replace('.', '/')}.py").exists()
    assert Repository(ROOT).digest_of_code(table)
    if name in SIMULATIONS:
        assert list(table.runs) == list(importlib.import_module(table.module).DESIGNS)
        assert table.seed != TUNING_SEED


def test_the_headline_names_the_cells_that_miss_beyond_their_error(tmp_path, monkeypatch):
    for module in (headline, simulations, summaries):
        monkeypatch.setattr(module, "MEASURED", tmp_path)
    assert "Not measured yet: `headline`" in headline._about_misses()
    (tmp_path / "headline.csv").write_text(
        "design,measure,runs,mean,mcse\n"
        "low,page_coverage,100,0.85,0.036\nnear,page_coverage,100,0.9,0.03\n"
        "dear,spend_ratio,100,1.08,0.01\nfine,spend_ratio,100,0.96,0.01\n"
        "fine,refused,102,0.02,0.01\nfine,loss,100,0.01,0.002\n"
    )
    (tmp_path / "doses-coverage.csv").write_text(
        "level,runs,rule_covered,advice_covered\nsteep,101,0.95,0.8\ngentle,101,0.95,0.9\n"
    )
    text = headline._about_misses()
    assert "with doses (steep), the first page's coverage is 80.0 ± 4.0%" in text
    assert "gentle" not in text
    assert "in `low`, the first page's coverage is 85.0 ± 3.6%" in text
    assert "in `dear`, a list's spend ÷ its total is 1.080 ± 0.010" in text
    assert "`near`" not in text and "`fine`" not in text
    assert "| `fine` | 100 (+2 refused) | 0.0100 ± 0.0020 |  | 0.960 ± 0.010 |" in (
        simulations.advice_and_spend()
    )


@pytest.mark.workflow
@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_run_gives_the_measures_that_have_targets(name):
    table = SIMULATIONS[name]
    chunk = runs.run_chunk(table.module, next(iter(table.runs)), TUNING_SEED, range(1))
    (measures,) = chunk["runs"]
    assert np.isfinite(list(measures.values())).all()
    # A ratio is worked out from all runs, and a list need not use up its total.
    assert set(headline.TARGETS.get(name, ())) - {"share_lost", "spend_ratio"} <= set(measures)


def test_each_switch_of_the_learners_parts_replaces_something_that_exists():
    parts = importlib.import_module("validation.benchmarks.parts")
    switches = [switch for *_, by_part in parts.HARD.values() for switch in by_part.values()]
    assert [name for owner, name, _ in switches if not hasattr(owner, name)] == []
