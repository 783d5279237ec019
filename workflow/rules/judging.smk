"""With the key `rule`, this takes the place of ranking.smk and deploying.smk."""


# The given rule, with its spend.
use rule _stage as judge with:
    input:
        RUN.key("judge"),
        arms=PREPARED.arms,
        measures=PREPARED.measures,
        predictions=rules.stack.output.predictions,
        phi=rules.phi.output.phi,
        judged=PREPARED.judged,
    output:
        chances=STAGES / "judge/rule.parquet",
        cut=STAGES / "judge/cut.parquet",
    log:
        LOGS / "judge.log",
    group:
        RUN.group("decide")


RULE = SimpleNamespace(
    scores=[],
    full_scores=[],
    test=[],
    chances=rules.judge.output.chances,
    cut=rules.judge.output.cut,
)
DEPLOYED = SimpleNamespace(saved=[], simple_estimates=[], curve=[], drawn_curve=[])
