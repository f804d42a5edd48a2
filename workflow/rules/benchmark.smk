rule benchmark:
    input:
        "results/reports/benchmark.html",


rule time_solvers:
    input:
        rules.fingerprint.output,
        scripts("cash"),
        sorted((WORKFLOW / "data").glob("cash*")),
    output:
        directory("results/benchmark"),
    log:
        "results/logs/benchmark.compute.log",
    threads: lambda wildcards: workflow.cores  # so that no other job disturbs the timing
    resources:
        mem_mb=4000,
        runtime=60,
    script:
        "../scripts/benchmark.py"
