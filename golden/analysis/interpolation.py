"""Polynomial interpolation over a cloud of vectors that is thin in most directions."""

import heapq

import numpy as np

from ..arrays import Floats, Integers


def interpolation(cloud: Floats, most_points: int) -> tuple[Integers, Floats]:
    """A few rows of `cloud`, and the matrix that extends a smooth function's values there to every row.

    The function is taken to change by about 1 for each unit of distance.
    """
    from scipy.linalg import qr

    if len(cloud) <= most_points:
        return np.arange(len(cloud)), np.eye(len(cloud))
    centred = cloud - cloud.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred / len(cloud))
    sizes = np.sqrt(variances[variances > 1e-14])[::-1]
    places = centred @ directions[:, ::-1][:, : len(sizes)]
    angles = np.arccos(places / np.abs(places).max(axis=0))
    terms = np.array([np.cos(angles * powers).prod(axis=1) for powers in _largest_terms(sizes, most_points)])

    _, strengths, span = np.linalg.svd(terms, full_matrices=False)
    span = span[strengths > 1e-9 * strengths[0]]
    # Pivoting picks well-spread rows (approximate Fekete points), which keeps the interpolation tame.
    points = qr(span, mode="r", pivoting=True)[1][: len(span)]
    return points, np.linalg.solve(span[:, points], span).T


def _largest_terms(sizes: Floats, count: int) -> list[tuple[int, ...]]:
    """The powers of the `count` monomials that should matter most."""
    ratios = sizes * min(1.0, 0.5 / sizes.max(initial=1e-9))
    chosen: list[tuple[int, ...]] = []
    queue = [(-1.0, (0,) * len(sizes))]
    while queue and len(chosen) < count:
        size, powers = heapq.heappop(queue)
        if powers not in chosen:
            chosen.append(powers)
            for axis, ratio in enumerate(ratios):
                heapq.heappush(queue, (size * ratio, (*powers[:axis], powers[axis] + 1, *powers[axis + 1 :])))
    return chosen
