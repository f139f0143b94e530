"""Ridge regression of one channel on the others, without those that have an artifact."""

import numpy as np

from ...._util.aliases import Bools, Floats

# In SDs of the fit: what the other channels cannot explain to within this is an artifact.
_ARTIFACT_SDS = 8.0
# A connector carries up to 8 channels, and some of their healthy neighbors go with them. An
# artifact on more than that, or on a third of a small cap, is on the channel to reconstruct
# too.
_MOST_LEFT_OUT, _FEWEST_LEFT_OUT = 12, 3
# A second opinion does without so many of the most similar channels.
_WITHOUT_NEAREST = np.array([2, 4, 8, 16])
# As a fraction of each channel's variance. It copes with rank-deficient data too.
RIDGE = 1e-3


def inverse_root(covariance: Floats) -> Floats:
    """Return the inverse Cholesky factor, in a third of the time of NumPy's inverse."""
    from scipy.linalg import lapack

    root: Floats = lapack.dtrtri(lapack.dpotrf(covariance, lower=True)[0], lower=True)[0]
    return root


def with_second_opinions(inverse: Floats, likeness: Floats, is_used: Bools) -> Floats:
    """Return the weights of the fit, and below them how they change without the nearest.

    Channels with the same artifact explain each other, so none of them stands out. The
    channels further away then disagree with them all.
    """
    weights = inverse @ likeness
    most = min(_WITHOUT_NEAREST[-1], is_used.sum() // 2)
    if not len(nearest := np.argsort(-np.abs(likeness) * is_used)[:most]):
        return weights[np.newaxis]
    # Leaving out one more channel changes the fit by one more row of this factorization.
    rows = inverse.take(nearest, axis=0)
    steps = inverse_root(rows.take(nearest, axis=1)) @ rows
    is_left_out = np.arange(most) < _WITHOUT_NEAREST[:, np.newaxis]
    return np.vstack([weights, (is_left_out * (steps @ likeness)) @ steps])


def without_artifacts(inverse: Floats, changes: Floats) -> tuple[Floats, Bools, float]:
    """Leave out the channels that the rest cannot explain at some sample, the worst first.

    ``inverse`` is that of the channels' covariance. It is returned with zeros for those left
    out, together with the flags of the others and their novelty: infinite if too many have
    an artifact.
    """
    misfit, is_used = inverse @ changes, np.ones(len(inverse), bool)
    most = min(max(len(inverse) // 3, _FEWEST_LEFT_OUT), _MOST_LEFT_OUT)
    for n_left_out in range(most + 1):
        sds = np.where(is_used, np.abs(misfit).max(axis=1) / np.sqrt(inverse.diagonal()), 0)
        if not sds[worst := sds.argmax()] > _ARTIFACT_SDS:
            break
        if n_left_out == most:
            return inverse, is_used, np.inf
        # This gives the inverse without that channel, for far less than inverting again.
        share = inverse[:, [worst]] / inverse[worst, worst]
        inverse, misfit = inverse - share * inverse[worst], misfit - share * misfit[worst]
        is_used[worst] = False
    leverage = np.vdot(changes, misfit) / (max(is_used.sum(), 1) * changes.shape[1])
    return inverse, is_used, float(np.sqrt(max(leverage, 0)))
