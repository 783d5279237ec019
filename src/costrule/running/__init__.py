"""What the Snakemake workflow needs around the stages: plans, jobs, records and locks."""
