"""The stages of earlier releases, which still work as targets.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# It is now part of calibrate.
rule judge:
    input:
        rules.calibrate.output,


# It is now part of summary.
rule area:
    input:
        rules.summary.output,


# It is now part of options.
rule simple:
    input:
        rules.options.output,


# It is now part of options.
rule promises:
    input:
        rules.options.output,


# It is now part of options.
rule advice:
    input:
        rules.options.output,


# It is now part of options.
rule limits:
    input:
        rules.options.output,


# It is now part of options.
rule groups:
    input:
        rules.options.output,


# It is now part of options.
rule sensitivity:
    input:
        rules.options.output,


# It is now part of deploy.
rule keep:
    input:
        rules.deploy.output,


# It is now part of report.
rule evidence:
    input:
        rules.report.output,


# It is now part of report.
rule figures:
    input:
        rules.report.output,
