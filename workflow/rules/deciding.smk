"""From the estimates to one option that is advised.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The numbers over all splits, the test of targeting, and the diagnostics.
use rule _stage as summary with:
    input:
        RUN.key("summary"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
        estimates=rules.variance.output.estimates,
        spend=rules.variance.output.spend,
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        judged=ancient(rules.prepare.output.judged),
        covariates=ancient(rules.prepare.output.covariates),
        people=ancient(rules.prepare.output.people),
        members=ancient(rules.prepare.output.groups),
        scope=ancient(rules.prepare.output.limits),
        standing=rules.balance.output.standing if HAS_TARGET else [],
        followed=rules.uncensored.output.further if CENSORED else [],
        folds=rules.folds.output.folds,
        learners=rules.stack.output.weights,
    output:
        numbers=STAGES / "summary/numbers.parquet",
        assignments=STAGES / "summary/assignments.parquet",
        diagnostics=STAGES / "summary/diagnostics.parquet",
    log:
        LOGS / "summary.log",
    priority: 2
    group:
        RUN.group("decide")


# The expected effects, every option as it would be deployed, and the advice.
use rule _stage as options with:
    input:
        RUN.key("options"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
        estimates=rules.variance.output.estimates,
        spend=rules.variance.output.spend,
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        judged=ancient(rules.prepare.output.judged),
        leaves=[] if JUDGES else rules.tree.output.held_out,
        full_leaves=[] if JUDGES else rules.tree.output.full,
        references=rules.references.output.references,
        influence=rules.variance.output.influence,
        shorter=expand(rules.benchmark.output.predictions, covariate=EACH["covariate"]),
        numbers=rules.summary.output.numbers,
        members=ancient(rules.prepare.output.groups),
        other_outcomes=expand(rules.resource.output.resource, resource=EACH["reported"]),
    output:
        options=STAGES / "options/options.parquet",
        published=STAGES / "options/published.parquet",
        summary=STAGES / "options/summary.parquet",
        draws=STAGES / "options/draws.parquet",
        acceptability=STAGES / "options/acceptability.parquet",
        simple_estimates=STAGES / "options/simple_estimates.parquet",
        limits=STAGES / "options/limits.parquet",
        groups=STAGES / "options/groups.parquet",
        sensitivity=STAGES / "options/sensitivity.parquet",
        people=STAGES / "options/people.parquet",
        signals=STAGES / "options/signals.parquet",
        policies=STAGES / "options/policies.parquet",
        outcomes=STAGES / "options/outcomes.parquet",
    log:
        LOGS / "options.log",
    priority: 2
    group:
        RUN.group("decide")


# The saved file, from which every option can be applied.
use rule _stage as deploy with:
    input:
        RUN.key("deploy"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        weighted=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        judged=ancient(rules.prepare.output.judged),
        scope=ancient(rules.prepare.output.limits),
        covariates=ancient(rules.prepare.output.covariates),
        effects=[] if JUDGES else rules.effects.output.models,
        full_scores=[] if JUDGES else rules.xi.output.full,
        tree=[] if JUDGES else rules.tree.output.model,
        policies=rules.options.output.policies,
        people=rules.options.output.people,
        numbers=rules.summary.output.numbers,
    output:
        saved=STAGES / "deploy/saved.parquet",
    log:
        LOGS / "deploy.log",
    group:
        RUN.group("decide")
