rule facts:
    input:
        results=expand("results/{name}", name=EXPERIMENTS),
        code=scripts("claims", "tables"),
    output:
        "results/paper/facts.json",
    log:
        "results/logs/facts.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        titles=titles,
    script:
        "../scripts/facts.py"


rule paper:
    input:
        main="paper/paper.typ",
        source=sorted(Path("paper/source").glob("*.typ")),
        facts="results/paper/facts.json",
        figures=expand("paper/figures/{name}.pdf", name=EXPERIMENTS),
    output:
        report("paper/paper.pdf", caption="../templates/workflow.rst", category="Paper"),
    log:
        "results/logs/paper.log",
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/compile_paper.py"


rule verdicts:
    """Fail unless every verdict in the PDF is supported by this run."""
    input:
        "results/paper/facts.json",
    log:
        "results/logs/verdicts.log",
    localrule: True
    script:
        "../scripts/verdicts.py"
