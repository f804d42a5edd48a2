import json
import sys
from pathlib import Path

WORKFLOW = Path(workflow.basedir) / "workflow"
sys.path.insert(0, str(WORKFLOW / "scripts"))

import settings
import spins
from posing import function_files

EXPERIMENTS = settings.load_or_exit("config/config.yaml", config)


report: "workflow/templates/workflow.rst"


rule all:
    default_target: True
    input:
        "results/reports/index.html",
        "paper/paper.pdf",


include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/benchmark.smk"
