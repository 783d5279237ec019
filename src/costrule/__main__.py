"""Allows `python -m costrule`."""

from costrule.cli import main

main(prog_name="costrule")
