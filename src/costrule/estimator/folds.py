"""Random folds, balanced by arm, with clusters kept whole (S3, step 2a)."""

import numpy as np

from costrule.base.arrays import Flags, Integers


def assign_folds(
    treated: Flags, cluster: Integers | None, folds: int, generator: np.random.Generator
) -> Integers:
    """Deal the units of each arm to the folds in turn, in random order."""
    if cluster is None:
        order = generator.permutation(len(treated))
        order = order[np.argsort(treated[order], kind="stable")]
    else:
        size = np.bincount(cluster)
        share = np.bincount(cluster, treated) / size
        kind = (share > 0).astype(int) + (share == 1)  # All control, mixed, or all treated.
        # Clusters of like size are dealt together, which evens out the folds' sizes.
        jittered = size * generator.uniform(0.5, 1.5, len(size))
        order = np.lexsort((jittered, kind))
    fold = np.empty(len(order), dtype=np.int16)
    fold[order] = np.arange(len(order)) % folds
    return fold if cluster is None else fold[cluster]
