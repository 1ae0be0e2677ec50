import pickle

import ecrm
import numpy as np
import pytest

sp = pytest.importorskip("scipy.sparse")


def pairs(P, R):
    s, a = np.divmod(np.arange(R.size), R.shape[1])
    return P[a, s], R.ravel(), {"s_indices": s, "a_indices": a}


def assert_optimal(model, Q):
    best = model.solve(discount=0.9)
    assert np.allclose(best.values, Q.max(1), rtol=0, atol=1e-5)
    assert best.actions.tolist() == Q.argmax(1).tolist()


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0), (2, 1, 0), (0, 2, 1), (2, 0, 1)])
def test_every_order_of_axes(arrays, order):
    P, R, Q = arrays
    axes = [("action", "state", "next")[axis] for axis in order]
    assert_optimal(ecrm.from_arrays(P.transpose(order), R, axes=axes), Q)
    assert_optimal(ecrm.from_arrays(P.transpose(order), R), Q)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr"])
def test_every_sparse_form(arrays, form):
    P, R, Q = arrays
    rows, amounts, indices = pairs(P, R)
    assert_optimal(ecrm.from_arrays(sp.csr_array(rows).asformat(form), amounts, **indices), Q)
    assert_optimal(ecrm.from_arrays([sp.csr_matrix(one).asformat(form) for one in P], R), Q)


@pytest.mark.parametrize(
    "change",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda a: a.astype(">f8"),
        lambda a: a.astype("f4"),
        lambda a: a.astype("O"),
    ],
)
def test_any_type_and_stride(arrays, change):
    P, R, Q = arrays
    assert_optimal(ecrm.from_arrays(change(P), change(R)), Q)


def test_pairs_in_any_order_with_repeats_and_zeros(arrays):
    P, R, Q = arrays
    rows, amounts, indices = pairs(P, R)
    order, width = np.random.default_rng(1).permutation(len(rows)), rows.shape[1]
    halves = np.hstack([rows[order] / 2, 0 * rows, rows[order] / 2]).ravel()
    columns = np.tile(np.arange(width), 3 * len(rows))
    matrix = sp.csr_matrix((halves, columns, np.arange(len(rows) + 1) * 3 * width), rows.shape)
    assert_optimal(ecrm.from_arrays(matrix, amounts[order], **{name: one[order] for name, one in indices.items()}), Q)


def test_an_amount_for_each_outcome_keeps_its_risk():
    P, C = np.full((1, 2, 2), 0.5), np.array([[[0.0, 10], [0, 10]]])
    for given in (P, [sp.csr_matrix(P[0])]):
        best = ecrm.from_arrays(given, C, sense="cost").solve(horizon=2, discount=1, alpha=0.5, lam=1)
        assert best.value == pytest.approx(10 + 10)


def test_names_starts_unavailable_actions_and_tracked_amounts():
    P = [[[1, 0], [0, 1]], [[0, 1], [0, 0]]]
    model = ecrm.from_arrays(
        P,
        [[1, 0], [3, -np.inf]],
        axes="action,state,next",
        states=[(0, 0), (0, 1)],
        actions=["rest", "move"],
        start=(0, 0),
        track={"moves": [[0, 1], [0, 0]]},
    )
    best = model.solve(discount=0.5)
    assert (model.states, best.actions.tolist(), best.value) == ([(0, 0), (0, 1)], ["move", "rest"], pytest.approx(3))
    assert model.solve(discount=0.5, require="moves <= 0.5").value == pytest.approx(2.5)
    assert model.evaluate(["rest", "rest"], discount=0.5).gap == pytest.approx(1)
    assert model.evaluate({(0, 0): "move"}, discount=0.5).value == pytest.approx(3)


def damaged(form, part, value):
    def make(rows):
        matrix = sp.csr_matrix(rows).asformat(form)
        getattr(matrix, part)[2] = value
        return matrix

    return make


def holding(value):
    return lambda rows: np.where(np.arange(rows.size).reshape(rows.shape) == 5, value, rows)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (holding(np.nan), "probability NaN"),
        (holding(-0.5), "probability -0.5"),
        (holding(np.inf), "probability"),
        (holding(3), "add up to"),
        (lambda rows: rows.astype(complex), "real numbers"),
        (lambda rows: rows.astype(str), "real numbers"),
        (lambda rows: None, "real numbers"),
        (lambda rows: [[1], [0.5, 0.5]], "rectangular"),
        (lambda rows: rows[:0], "empty"),
        (lambda rows: rows[:-1], "as long as"),
        (lambda rows: rows[:, :-1], "no index here"),
        (lambda rows: np.ma.masked_less(rows, 0.1), "masked"),
        (damaged("csr", "indices", 10**9), "column 1000000000"),
        (damaged("csr", "indices", -1), "column -1"),
        (damaged("csr", "indptr", 10**9), "indptr"),
        (damaged("csr", "indptr", -5), "indptr"),
        (damaged("csc", "indices", 10**9), "damaged"),
        (damaged("coo", "row", 10**9), "damaged"),
    ],
)
def test_bad_arrays_are_refused_by_cause(arrays, spoil, words):
    rows, amounts, indices = pairs(*arrays[:2])
    with pytest.raises(ecrm.ModelError, match=words):
        ecrm.from_arrays(spoil(rows), amounts, **indices)


def test_changed_arrays_never_change_a_model_in_silence(arrays):
    P, R, Q = arrays
    small = ecrm.from_arrays(P, R)
    P[:] = 0
    assert small.solve(discount=0.9, start=3).value == pytest.approx(Q[3].max())

    P = np.full((1, 800, 800), 1 / 800)
    large = ecrm.from_arrays(P, np.ones((800, 1)))
    assert pickle.loads(pickle.dumps(large)).solve(discount=0.5, start=3).value == pytest.approx(2)
    P[0, 7, :2] = 0, 2 / 800
    assert large.solve(discount=0.5).value == pytest.approx(2)
    with pytest.raises(ecrm.ModelError, match="have changed"):
        large.solve(discount=0.5, start=3)


@pytest.mark.parametrize("sparse", [False, True])
def test_quantecon_agrees(sparse):
    markov = pytest.importorskip("quantecon.markov")
    theirs = markov.random_discrete_dp(30, 4, 0.95, k=5, sparse=sparse, random_state=2)
    want = theirs.solve()
    model = ecrm.from_arrays(theirs.Q, theirs.R, s_indices=theirs.s_indices, a_indices=theirs.a_indices)
    best = model.solve(discount=theirs.beta)
    assert np.abs(best.values - want.v).max() <= best.error_bound + 1e-11
    assert best.actions.tolist() == want.sigma.tolist()
    idle = np.zeros(30, int)
    assert model.evaluate(idle, discount=0.95).value == pytest.approx(theirs.evaluate_policy(idle).mean())
