# Submit to SLURM:  costrule run config.yaml --profile slurm
#            or:    snakemake --profile workflow/profiles/slurm
# Add your own account and partition with:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
# The most that one job asks for. A group of light stages would ask for a core for each of them.
cores: 4
# Each new attempt asks for twice the memory and time.
retries: 2
# A shared file system may show a file on another node only after a while.
latency-wait: 60
