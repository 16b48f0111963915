"""The dual-spectral problem (Long et al., eq. 3) in CVXPY, which serves as an independent solver."""

import cvxpy
import numpy as np


def nuclear_problem(blocks, labels, bound):
    weights, bias = [cvxpy.Variable(block.shape[1:]) for block in blocks], cvxpy.Variable()
    scores = sum(b.reshape(len(b), -1) @ cvxpy.vec(w, order="C") for b, w in zip(blocks, weights, strict=True)) + bias
    loss = cvxpy.sum(cvxpy.logistic(-cvxpy.multiply(2 * np.asarray(labels) - 1, scores))) / len(labels)
    return cvxpy.Problem(cvxpy.Minimize(loss), [sum(map(cvxpy.normNuc, weights)) <= bound])
