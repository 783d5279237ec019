"""The command line. It imports nothing heavy until a command runs, so help is instant."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from costrule.running.messages import plain_errors

_PATH = click.Path(path_type=Path)


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--missing-values", multiple=True, help="A further value that means missing."),
        click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="For 01/02/2024."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
        click.option("--delimiter", help="The character between columns, or tab."),
        click.option("--encoding", help="A text file's encoding, such as cp1250."),
        click.option("--sheet", help="The sheet of a workbook, by name or by number from 1."),
    ):
        command = option(command)
    return command


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="costrule")
def main() -> None:
    """Whom to treat under a budget, and how much that gains."""


@main.command()
@click.argument("data", type=_PATH)
@click.option(
    "--out", type=_PATH, default="config.yaml", show_default=True, help="The config to write."
)
@click.option("--all", "every_key", is_flag=True, help="Write every key, not only the usual ones.")
@_reading_options
def init(data: Path, out: Path, every_key: bool, **reading: Any) -> None:
    """Write a short config for DATA, listing its columns. It overwrites nothing."""
    with plain_errors():
        from costrule.cli.init import write_config

        write_config(data, out, reading, every_key)
    click.echo(f"Wrote {out}. Fill in the keys at its top, then run: costrule run {out}")


@main.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("config", type=_PATH)
@click.argument("flags", nargs=-1, type=click.UNPROCESSED)
def run(config: Path, flags: tuple[str, ...]) -> None:
    """Run or resume the workflow that CONFIG describes.

    FLAGS go to Snakemake, for instance --cores 4, --config budget=0.3 or --profile slurm.
    """
    with plain_errors():
        from costrule.cli.run import run_workflow

        sys.exit(run_workflow(config, list(flags)))


@main.command()
@click.argument("output", type=_PATH)
@click.argument("new", type=_PATH)
@click.option(
    "--out", type=_PATH, required=True, help="The file to write: .csv, .parquet or .xlsx."
)
@click.option("--option", help="What to apply: advised, or a row of options. The default is rule.")
@click.option(
    "--total", type=float, help="Spend this much on this list, on top of treating nobody."
)
@click.option("--seed", type=int, help="Also draw who is treated, with this seed.")
@click.option("--simple", is_flag=True, help="Apply the readable tree in place of the full rule.")
@click.option("--id", "identifier", help="The column that identifies people, if not the study's.")
@click.option("--keep", "--keep-columns", "keep", is_flag=True, help="Keep all the columns of NEW.")
@click.option("--rank", is_flag=True, help="Add each person's place in the queue.")
@click.option("--holdout", type=float, help="With a seed, draw this share's arms at random.")
@click.option("--reasons", type=int, help="Add each person's main reasons, so many of them.")
@_reading_options
def score(output: Path, new: Path, out: Path, **given: Any) -> None:
    """Apply the rule, or another option, that is saved in OUTPUT to the people in the table NEW."""
    with plain_errors():
        from costrule.cli.score import Choices, score_file

        choices = Choices(**{name: given.pop(name) for name in Choices.__annotations__})
        score_file(output, new, out, choices, given)


@main.command()
@click.argument("output", type=_PATH)
@click.option(
    "--sql", "dialect", required=True, help="duckdb, postgres, spark, bigquery or snowflake."
)
@click.option("--table", required=True, help="The table to score, with any schema before a dot.")
@click.option("--option", help="What to apply: advised, or a row of options. The default is rule.")
@click.option("--out", type=_PATH, required=True, help="The file to write.")
@click.option("--check", is_flag=True, help="Write a query that counts missing and unseen values.")
def export(
    output: Path, dialect: str, table: str, option: str | None, out: Path, check: bool
) -> None:
    """Write the rule, or another option, that is saved in OUTPUT as one SQL query."""
    with plain_errors():
        from costrule.cli.export import export_query

        export_query(output, dialect, table, option, out, check)


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("output", type=_PATH)
@click.argument("flags", nargs=-1, type=click.UNPROCESSED, metavar="--config KEY=VALUE...")
@click.option("--data", type=_PATH, help="The study's data, if it has moved.")
def whatif(output: Path, flags: tuple[str, ...], data: Path | None) -> None:
    """Show what other keys would advise, beside the run in OUTPUT. It changes nothing there.

    Each --config is one scenario, as in: --config budget=0.3 --config budget=0.5 outcome_value=200
    """
    with plain_errors():
        from costrule.running.process import use_one_thread_per_library

        use_one_thread_per_library()
        from costrule.cli.whatif import compare_scenarios

        click.echo(compare_scenarios(output, flags, data))


@main.command()
@click.argument("output", type=_PATH)
@click.option("--stage", help="Check this stage alone.")
@click.option("--data", type=_PATH, help="The study's data, if it has moved.")
def verify(output: Path, stage: str | None, data: Path | None) -> None:
    """Recompute each stage in OUTPUT from its stored inputs. Exits 1 on a mismatch."""
    with plain_errors():
        from costrule.running.process import use_one_thread_per_library

        use_one_thread_per_library()
        from costrule.running.verify import Audit

        for finding in Audit(output, data).findings(stage):
            if not finding.agrees:
                sys.exit(f"MISMATCH in stage {finding.job}: {finding.detail}")
            click.echo(f"ok  {finding.job:<15} {finding.detail}")
    click.echo("Everything that was checked agrees.")
