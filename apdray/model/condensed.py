"""A law of a few atoms that stands in for a histogram inside a long sum."""

from functools import lru_cache

import numpy as np

from apdray.model.deviations import Discrete, Histogram

_ATOMS = 8  # the most that the kernel's fastest path takes


@lru_cache(maxsize=4096)
def condense(law: Histogram) -> Discrete:
    """The Gauss-Lobatto rule of `law`: the same two ends and the same first 13 moments."""
    cells = law._cells()
    low, high = law._support()
    nodes, weights = np.polynomial.legendre.leggauss(_ATOMS)  # exact for the moments needed
    x = (cells.low[:, None] + np.outer(cells.high - cells.low, (nodes + 1) / 2)).ravel()
    basis = [np.sqrt(np.outer(cells.mass, weights / 2)).ravel()]
    for _ in range(_ATOMS - 2):  # Lanczos: the orthonormal polynomials of the law
        vector, known = x * basis[-1], np.array(basis)
        for _ in range(2):
            vector = vector - known.T @ (known @ vector)
        basis.append(vector / np.linalg.norm(vector))
    known = np.array(basis)
    inner = (known * x) @ known.T
    # The last row is chosen so that both ends of the support are eigenvalues.
    pulls = [np.linalg.inv(inner - end * np.eye(_ATOMS - 1))[-1, -1] for end in (low, high)]
    link = (high - low) / (pulls[0] - pulls[1])
    jacobi = np.pad(inner, (0, 1))
    jacobi[-1, -2:] = np.sqrt(link), low + link * pulls[0]
    atoms, vectors = np.linalg.eigh(jacobi)
    atoms[[0, -1]] = low, high
    return Discrete(atoms, vectors[0] ** 2)
