"""costrule: whom to treat under a budget, and how much that gains.

    snakemake --cores 32                             the example, from config.yaml
    snakemake --cores 32 --configfile my.yaml        your own analysis
"""

from snakemake.utils import min_version

from costrule.running.user_keys import user_keys

min_version("9.0")

IS_MODULE = workflow.main_snakefile != workflow.snakefile
# There is no `configfile:` line, because Snakemake would merge the example's keys into yours.
KEYS = user_keys(config, workflow.configfiles, IS_MODULE)


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/censoring.smk"
include: "workflow/rules/learning.smk"

if not JUDGES:

    include: "workflow/rules/ranking.smk"

include: "workflow/rules/estimation.smk"
include: "workflow/rules/deciding.smk"
include: "workflow/rules/waves.smk"

if not JUDGES:

    include: "workflow/rules/exploring.smk"

include: "workflow/rules/results.smk"
include: "workflow/rules/earlier.smk"


rule all:
    default_target: True
    input:
        [str(file) for file in rules.publish.output],
