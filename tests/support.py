"""Small studies, and ways to run the product as a user does."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
BIN = Path(sys.executable).parent
ENV = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}

KEYS = {"treatment": "t", "cost": "c", "outcome": "y", "covariates": ["x", "z"], "budget": 1.6}
QUICK = {**KEYS, "folds": 2, "repeats": 1}
ARMS = ["none", "call", "letter", "visit"]
SEVERAL = {**QUICK, "control": "none", "budget": 1.0}
SUPPLIED = {
    "propensity": "p",
    "cost_predictions": ["c0", "c1"],
    "outcome_predictions": ["y0", "y1"],
}
FINAL_TABLES = (
    "estimates",
    "assignments",
    "curve",
    "simple_estimates",
    "learners",
    "options",
    "groups",
    "sensitivity",
    "draws",
    "limits",
    "importance",
    "outcomes",
)


def small_study(rows=400, seed=0):
    """Confounded by x. The benefit is 1 + x, and the extra cost is 1 + z. Nobody costs 1."""
    generator = np.random.default_rng(seed)
    x, z = generator.normal(size=rows).round(4), generator.integers(0, 2, rows)
    p = 1 / (1 + np.exp(-0.5 * x))
    t = (generator.random(rows) < p).astype(int)
    truth = {"p": p, "c0": np.ones(rows), "c1": 2.0 + z, "y0": 0.5 * x, "y1": 1 + 1.5 * x}
    c = generator.gamma(8, np.where(t, truth["c1"], truth["c0"]) / 8).round(4)
    y = generator.normal(np.where(t, truth["y1"], truth["y0"])).round(4)
    more = {
        "person": [f"{number:05d}" for number in range(rows)],
        "household": np.arange(rows) // 2,
        "w": generator.uniform(0.5, 2, rows).round(3),
        "guideline": (x > 0) * 0.75,
    }
    return pd.DataFrame({"x": x, "z": z, "t": t, "c": c, "y": y, **more, **truth})


# Ranges under `among`, each with a query for the same people.
AGES_AND_DATES = [
    ({"age": {"at_least": 80}}, "age >= 80"),
    ({"age": {"at_least": 65, "at_most": 70}, "z": 1}, "65 <= age <= 70 and z == 1"),
    ({"joined": {"at_most": "2024-01-10"}}, "joined < '2024-01-11'"),
]


def with_ages_and_dates(seed):
    generator = np.random.default_rng(seed)
    hours = pd.to_timedelta(generator.integers(0, 31 * 24, 400), unit="h")
    ages, joined = generator.integers(60, 90, 400), pd.Timestamp("2024-01-01") + hours
    return small_study(400, seed).assign(age=ages, joined=joined)


def several_arms(rows=1500, seed=0):
    """A letter gains 1 + x for 1, a visit 2 + 2z for 3, and a call nothing for 2."""
    generator = np.random.default_rng(seed)
    x, z = generator.normal(size=rows).round(4), generator.integers(0, 2, rows)
    odds = np.exp(0.3 * np.array([0 * x, x, -x, z]))
    chances = odds / odds.sum(axis=0)
    arm = (generator.random(rows) > chances.cumsum(axis=0)).sum(axis=0)
    gains, costs = np.array([0 * x, 0 * x, 1 + x, 2 + 2 * z]), np.array([0, 2, 1, 3])
    frame = pd.DataFrame(
        {"x": x, "z": z, "t": np.array(ARMS)[arm], "household": np.arange(rows) // 2}
    )
    frame["c"] = costs[arm] * generator.gamma(8, 1 / 8, rows).round(4)
    frame["y"] = generator.normal(x + gains[arm, np.arange(rows)]).round(4)
    for index, name in enumerate(ARMS):
        frame[f"p_{name}"] = chances[index]
        frame[f"y_{name}"] = x + gains[index]
        frame[f"c_{name}"] = costs[index]
    return frame


def trial(rows, *effects, names=None, seed=0):
    """Equal chances of the control and of an arm for each effect, with the keys that say so."""
    generator, names = np.random.default_rng(seed), names or list(range(len(effects) + 1))
    frame = pd.DataFrame(generator.normal(size=(rows, 2)), columns=["x", "z"])
    arm = generator.permutation(rows) % len(names)
    gains = sum((arm == own) * effect(frame) for own, effect in enumerate(effects, 1))
    frame = frame.assign(t=np.array(names)[arm], y=generator.normal(frame["z"] + gains))
    keys = {"treatment": "t", "outcome": "y", "covariates": ["x", "z"], "folds": 3, "repeats": 1}
    return frame, {**keys, "control": names[0], "propensity": dict.fromkeys(names, 1 / len(names))}


def said(result):
    """What a result prints, on one line."""
    return " ".join(repr(result).split())


def first_page(result):
    return said(result).partition(" For the analyst")[0]


def findings(result):
    """The analyst's answers in the report, by their question."""
    answers = result._pipeline["brief"].notes["findings"]
    return {question: " ".join(sentences) for question, sentences in answers}


def told(result):
    """What a result prints, and what its report tells the analyst, on one line."""
    promise = [" ".join(row.values()) for row in result._pipeline["brief"].notes["promise"]]
    return " ".join([said(result), *map(" ".join, findings(result).items()), *promise])


def warnings_of(result):
    found = result.diagnostics[result.diagnostics["level"] == "warning"]
    return dict(zip(found["check"], found["message"], strict=True))


def near(result, reference, truth):
    row = result.estimates.set_index("reference").loc[reference]
    return abs(row["estimate"] - truth) < 3.5 * row["std_error"]


def write_config(folder, name="config.yaml", **changes):
    (folder / name).write_text(yaml.safe_dump({"data": "study.csv", **QUICK, **changes}))


def command(folder, *arguments, **options):
    """Run a program of the environment. Whatever happens, the user must see no traceback."""
    done = subprocess.run(
        list(map(str, arguments)),
        cwd=folder,
        capture_output=True,
        text=True,
        **{"env": ENV, "timeout": 600, **options},
    )
    assert "Traceback" not in done.stdout + done.stderr, done.stderr
    return done


def succeed(folder, *arguments, **options):
    done = command(folder, *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def run(folder, *flags, config="config.yaml"):
    return succeed(folder, "costrule", "run", config, *flags)


def snakemake(folder, *flags):
    return succeed(folder, "snakemake", "--snakefile", ROOT / "Snakefile", *flags)


def job_times(output):
    """When each job last finished."""
    records = (output / "records").glob("*.json")
    return {path.name.rsplit(".", 2)[0]: path.stat().st_mtime_ns for path in records}


def stages_run_since(output, before):
    return {job.split(".")[0] for job, time in job_times(output).items() if before.get(job) != time}


def contents(folder):
    """A hash of every result and stage file."""
    files = (path for path in folder.rglob("*") if path.is_file() and ".costrule" not in path.parts)
    return {
        str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def assert_folder_equals(output, result):
    for name in FINAL_TABLES:
        stored = pd.read_parquet(output / f"{name}.parquet")
        pd.testing.assert_frame_equal(
            stored, getattr(result, name), rtol=0, atol=1e-9, check_dtype=len(stored) > 0
        )
    stored = pd.read_parquet(output / "summary.parquet")
    pd.testing.assert_frame_equal(stored, pd.DataFrame([result.summary]), rtol=0, atol=1e-9)


def assert_same_numbers(first, second, tolerance=1e-9):
    pd.testing.assert_frame_equal(first.estimates, second.estimates, rtol=0, atol=tolerance)
