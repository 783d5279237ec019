# Snakemake reads this by itself, since it lies beside the Snakefile.

# A job that is due gets a newer input, so nothing depends on Snakemake's own metadata.
rerun-triggers: mtime
max-checksum-file-size: "0"
# costrule locks the output folder itself, with a lock that ends when its process does.
nolock: true
rerun-incomplete: true
scheduler: greedy
