# Needs the extra `slurm`. Add your site's slurm_account and slurm_partition to
# default-resources; docs/cluster.md shows how.
executor: slurm
jobs: 100
latency-wait: 60
# A second attempt gets twice the memory and twice the time.
retries: 1
rerun-incomplete: true
