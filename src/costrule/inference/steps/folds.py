"""Random folds, balanced by arm, with clusters kept whole (S3, step 2a)."""

import numpy as np

from costrule.base.arrays import Integers


def assign_folds(
    arm: Integers, cluster: Integers | None, folds: int, generator: np.random.Generator
) -> Integers:
    """Deal the units of each arm to the folds in turn, in random order."""
    if cluster is None:
        order = generator.permutation(len(arm))
        order = order[np.argsort(arm[order], kind="stable")]
    else:
        size = np.bincount(cluster)
        mean, square = (np.bincount(cluster, v) / size for v in (arm, arm.astype(float) ** 2))
        kind = np.where(square == mean**2, 2 * mean, 1)  # All in one arm, or mixed.
        # Clusters of like size are dealt together, which evens out the folds' sizes.
        jittered = size * generator.uniform(0.5, 1.5, len(size))
        order = np.lexsort((jittered, kind))
    fold = np.empty(len(order), dtype=np.int16)
    fold[order] = np.arange(len(order)) % folds
    return fold if cluster is None else fold[cluster]
