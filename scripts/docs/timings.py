"""The tables of speed and memory, from the committed measurements."""

import json
from pathlib import Path

from scripts.docs.reference import markdown

MEASURED = Path(__file__).parents[2] / "docs" / "validation"


def measured():
    parts = (json.loads(path.read_text()) for path in sorted(MEASURED.glob("speed-*.json")))
    return {key: value for part in parts for key, value in part.items()}


def _with_range(figure):
    def short(value):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    runs = f" ({short(figure['least'])} to {short(figure['most'])}, {figure['runs']} runs)"
    return short(figure["median"]) + (runs if figure["runs"] > 1 else "")


def speed():
    figures = measured()
    names = {
        "faster_than_econml_4000": "Times faster than EconML, 4,000 rows",
        "faster_than_econml_100000": "Times faster than EconML, 100,000 rows",
        "econml_seconds_4000": "EconML's CPU seconds, 4,000 rows",
        "econml_seconds_100000": "EconML's CPU seconds, 100,000 rows",
        "faster_than_doubleml_4000": "Times faster than DoubleML, 4,000 rows",
        "faster_than_doubleml_100000": "Times faster than DoubleML, 100,000 rows",
        "over_x_learners": "Time ÷ that of two X-learners, 3,000 rows by 60 covariates",
        "seconds_4000": "`analyze`, CPU seconds, 4,000 rows",
        "seconds_100000": "`analyze`, CPU seconds, 100,000 rows",
        "workflow_seconds": "The workflow, CPU seconds, a million rows by 20 covariates",
        "one_core_seconds": "The same, seconds waited on one core",
        "two_core_seconds": "The same on two cores",
        "chain_seconds": "Its longest chain of jobs, seconds on one thread each",
        "chain_percent": "That chain as a % of all jobs' time",
        "report_mb": "Its report, MB",
        "limit_seconds": "The workflow on two cores, seconds, ten million rows by 20 covariates",
        "limit_over_million": "That ÷ the time of a million",
        "limit_over_million_in_cpu": "The same, in CPU time",
        "limit_mb": "Its largest job, MB",
        "peak_mb": "Peak memory of the largest job, MB, a million rows by 20 covariates",
        "read_seconds": "Reading and typing that table as CSV, CPU seconds",
        "read_mb": "The same, MB",
        "score_seconds": "`costrule score` on that CSV, CPU seconds",
        "score_mb": "The same, MB",
        "total_over_plain": "`costrule score --total` ÷ `costrule score`, on that CSV",
        **{
            f"long_{way}_{name}": f"Scoring 50 million people from Parquet{total}: {what}"
            for way, total in (("plain", ""), ("total", ", with a total"))
            for name, what in (("mb", "MB"), ("over_million", "time per person ÷ a million's"))
        },
        "five_limits_over_none": "The workflow with five limits ÷ with none, a million rows",
        "six_arms_over_two": "Time with six arms ÷ time with two, 6,000 rows",
        "five_arms_peak_mb": "Peak memory of the largest job, MB, a million rows and five arms",
        "wide_seconds": "The workflow, CPU seconds, 10,000 rows, 200 covariates, 1,000 levels",
        "wide_mb": "Its largest job, MB",
        "wide_analyze_seconds": "`analyze` on that table, CPU seconds",
        "example_in_imports": "The example from nothing, in imports",
        "new_budget_in_imports": "The example after a change of budget, in imports",
        "without_the_fork_server": "The example with a fresh process for each job ÷ with forks",
        "import_seconds": "One import, seconds",
        "help_seconds": "`costrule --help`, seconds",
    }
    table = markdown(
        ["measure", "figure"], [(label, _with_range(figures[key])) for key, label in names.items()]
    )
    peers = f"EconML {figures['econml_version']}, DoubleML {figures['doubleml_version']}"
    return f"{table}\n\nMeasured on {figures['machine']}, with {peers}."


def beside_the_last_release():
    figures = measured()
    names = {
        "analyze": "`analyze`, 100,000 rows, CPU seconds",
        "four_arms": "`analyze` and its report, 50,000 rows, four arms and limits, CPU seconds",
        "million": "The workflow, a million rows by 20 covariates, seconds on two cores",
        "largest_job": "Its largest job, MB",
    }
    rows = [
        (label, *map(_with_range, figures[f"beside_{key}"].values()))
        for key, label in names.items()
    ]
    return markdown(["measure", "now", f"version {figures['last_version']}", "ratio"], rows)


def stage_sizes():
    rows = [
        (f"`{name}`", f"{each['seconds']:.0f}", f"{each['peak_memory_mb']:,}")
        for name, each in measured()["stages"].items()
    ]
    return markdown(["stage", "seconds", "MB"], rows)


def speed_overview():
    figures = {
        key: each["median"]
        for key, each in measured().items()
        if isinstance(each, dict) and "median" in each
    }
    rows = [
        ("`analyze`, 4,000 rows, one core", f"{figures['seconds_4000']:.1f} s"),
        ("The example's whole workflow", f"{figures['example_seconds']:.0f} s"),
        (
            "The whole workflow, a million rows by 20 covariates",
            f"{figures['two_core_seconds']:.0f} s",
        ),
        (
            "Its longest chain of jobs, on one thread each",
            f"{figures['chain_seconds']:.0f} s, or {figures['chain_percent']:.0f}% of their time",
        ),
        ("Its largest job", f"{figures['peak_mb'] / 1024:.1f} GB"),
        (
            "The largest job with five arms and 5 covariates",
            f"{figures['five_arms_peak_mb'] / 1024:.1f} GB",
        ),
        ("Ten million rows by 20 covariates", f"{figures['limit_seconds'] / 60:.0f} min"),
        ("Its largest job", f"{figures['limit_mb'] / 1024:.1f} GB"),
        ("Scoring a million people from CSV", f"{figures['score_seconds']:.0f} s"),
        *(
            (
                f"Scoring 50 million people by 5 covariates from Parquet{total}",
                f"{figures[f'long_{way}_seconds'] / 60:.0f} min and "
                f"{figures[f'long_{way}_mb'] / 1024:.1f} GB",
            )
            for way, total in (("plain", ""), ("total", ", with a total"))
        ),
    ]
    return markdown([f"on {measured()['machine']}", "takes"], rows)


def what_if():
    figures = json.loads((MEASURED / "speed-what_if.json").read_text())
    rows = [
        (f"A new {name}", _with_range(figures[f"what_if_{name}_over_run"]))
        for name in ("budget", "price", "value", "limit")
    ]
    table = markdown(["change", "CPU time ÷ that of a run with its report"], rows)
    run = _with_range(figures["what_if_run_seconds"])
    return f"{table}\n\nThe run took {run} CPU seconds, on {figures['machine']}."


def queries():
    rows = [
        (f"{each['rows']:,}", each["duckdb"], each["postgres"]) for each in measured()["queries"]
    ]
    return markdown(["rows", "DuckDB, seconds", "PostgreSQL, seconds"], rows)
