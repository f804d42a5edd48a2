import os
import sys
from contextlib import suppress
from pathlib import Path

# Relative, since Snakemake would take braces in the project's path for wildcards.
WORKFLOW = Path(os.path.relpath(Path(workflow.basedir, "workflow")))
sys.path.insert(0, str(WORKFLOW.resolve()))
paths = filter(None, [str(WORKFLOW), os.getenv("PYTHONPATH")])
os.environ.update(PYTHONPATH=os.pathsep.join(paths))  # where the jobs find `lab`

from snakemake.exceptions import WorkflowError

from lab.config.checking import Checked
from lab.plan import Plan
from lab.publishing import standby
from lab.upkeep import Upkeep

# Our own reader goes first: it names the line of a mistake, and forgives slips, such as a tab, that
# Snakemake's does not. So far `config` holds only what the command line gave.
CHECKED = Checked(workflow.configfiles, config)
with suppress(WorkflowError, TypeError, ValueError):

    configfile: "config/config.yaml"


CONFIG = CHECKED.config
PLAN = Plan(CONFIG)
UPKEEP = Upkeep(CONFIG)
config["defined"] = CONFIG.defined  # the experiments whose outputs no job may read
for warning in CONFIG.warnings:
    logger.warning(f"Warning: {warning}")


report: "workflow/templates/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        target(PLAN.index, PLAN.pdf),


include: "workflow/rules/due.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/benchmark.smk"


if Path(WORKFLOW, "../manual/pages.smk").is_file():  # in the repository, but not in a study

    include: "manual/pages.smk"


include: "workflow/rules/names.smk"


onstart:
    CHECKED.remember()
    UPKEEP.prepare(PLAN)
    for name in CONFIG.experiments:
        if PLAN.report[name].name in UPKEEP.requested and not PLAN.compute[name].current:
            standby.start(Path(PLAN.report[name].files[0]), name)
            break


onsuccess:
    UPKEEP.after_success()
    CHECKED.warn_of_edits()


onerror:
    UPKEEP.after_errors()
    CHECKED.warn_of_edits()
