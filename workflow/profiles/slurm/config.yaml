# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
latency-wait: 60  # seconds for a shared file system to show a job's output
# Each rule states its own memory and time. Name your site's account and partition here:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
