# For `make compare` alone.
channels: [conda-forge]
dependencies: [r-base, r-grf>=2.4]
