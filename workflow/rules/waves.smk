"""With `wave`: what each wave says alone.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The advised option's gain in each wave alone, and each wave's weight.
use rule _stage as waves with:
    input:
        RUN.key("waves"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        people=ancient(rules.prepare.output.people),
        by_person=rules.options.output.people,
        summary=rules.options.output.summary,
    output:
        waves=STAGES / "waves.parquet",
    log:
        LOGS / "waves.log",
    group:
        RUN.group("publish")
