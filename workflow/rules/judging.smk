"""With the key `rule`, this takes the place of ranking.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The given rule, with its spend.
use rule _stage as judge with:
    input:
        RUN.key("judge"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        phi=rules.phi.output.phi,
        judged=ancient(rules.prepare.output.judged),
    output:
        chances=STAGES / "judge/rule.parquet",
        cut=STAGES / "judge/cut.parquet",
    log:
        LOGS / "judge.log",
    group:
        RUN.group("decide")
