"""Allows `python -m costrule`."""

from costrule.cli.main import main

main(prog_name="costrule")
