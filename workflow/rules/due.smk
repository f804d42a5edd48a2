# How content, and not dates, decides what Snakemake runs.
#
# Each job's inputs include a temporary flag, made by the rule `due`. Snakemake leaves a missing
# temporary file alone until something asks for it. Where a step's record no longer matches
# (lab/freshness.py), its flag is asked for, and Snakemake runs the job and all that follows it.
# The functions that ask are in common.smk.
rule due:
    input:
        lambda wildcards: notice(PLAN.steps[wildcards.step]),
    output:
        temp(touch("results/.due/{step}")),
    localrule: True
    params:
        reason=lambda wildcards: PLAN.steps[wildcards.step].reason or REPEATED,
    message:
        "{wildcards.step} is due, because {params.reason}"
