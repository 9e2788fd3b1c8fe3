"""`distance=eigenvectors` depends on the signs of the components, which no library promises."""

import numpy as np
import pytest
from scipy import linalg

from tsadlab.models.classical import PCA


@pytest.mark.parametrize("rows", [20, 200])
def test_the_largest_entry_of_each_component_is_positive_whatever_the_solver_gives(rows, monkeypatch):
    random = np.random.default_rng(0)
    table = random.normal(size=(rows, 5)) @ random.normal(size=(5, 5))
    standard = (table - table.mean(0)) / table.std(0)
    variances, vectors = np.linalg.eigh(standard.T @ standard)
    points = [each if each.max() > -each.min() else -each for each in vectors.T]
    expected = np.linalg.norm(standard[:, None] - points, axis=2) @ (variances.sum() / variances)

    def scores():
        return PCA(5, 1, "eigenvectors").fit_table(table.copy())(table.copy())

    assert scores() == pytest.approx(expected)
    eigh, svd = np.linalg.eigh, linalg.svd
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (eigh(matrix)[0], -eigh(matrix)[1]))
    monkeypatch.setattr(linalg, "svd", lambda x, **how: (-(found := svd(x, **how))[0], found[1], -found[2]))
    assert scores() == pytest.approx(expected)
