"""With the key `rule`, this takes the place of deploying.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# Where a rule is judged, the saved file from which the advice can be applied.
use rule _stage as keep with:
    input:
        RUN.key("keep"),
        measures=ancient(rules.prepare.output.measures),
        judged=ancient(rules.prepare.output.judged),
        scope=ancient(rules.prepare.output.limits),
        options=rules.advice.output.options,
    output:
        saved=STAGES / "keep.parquet",
    log:
        LOGS / "keep.log",
    group:
        RUN.group("decide")
