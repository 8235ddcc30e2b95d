import numpy as np
import pytest

from backtester.solver import eigenpairs

SIZE = 160
SPECTRA = {
    "falling": 1 / np.arange(1, SIZE + 1),
    "flat": np.linspace(1, 0.5, SIZE),
    "repeated": np.append([1.0, 0.6, 0.51, 0.51], 0.5 / np.arange(1, SIZE - 3)),
    "low rank": np.append([3.0, 2.0], np.zeros(SIZE - 2)),
    "nothing": np.zeros(SIZE),
}


def matrix_with(spectrum):
    turn, _ = np.linalg.qr(np.random.default_rng(1).normal(size=(SIZE, SIZE)))
    return turn * spectrum @ turn.T, turn


@pytest.mark.parametrize("name", SPECTRA)
def test_the_largest_pairs_are_those_that_the_matrix_was_made_from(name):
    spectrum = SPECTRA[name]
    matrix, turn = matrix_with(spectrum)
    values, vectors = eigenpairs.largest_eigenpairs(matrix, 4)
    assert values[::-1] == pytest.approx(spectrum[:4], abs=1e-12)
    assert np.allclose(vectors * values @ vectors.T, turn[:, :4] * spectrum[:4] @ turn[:, :4].T, 0, 1e-12)
    assert np.array_equal(vectors, eigenpairs.largest_eigenpairs(matrix, 4)[1])


def test_lanczos_is_believed_only_if_it_left_out_no_larger_value():
    spectrum = SPECTRA["falling"]
    matrix, turn = matrix_with(spectrum)
    assert eigenpairs._are_the_largest(matrix, *eigenpairs._by_lanczos(matrix, 4))
    with_a_gap = [4, 2, 1, 0]
    assert not eigenpairs._are_the_largest(matrix, spectrum[with_a_gap], turn[:, with_a_gap])
