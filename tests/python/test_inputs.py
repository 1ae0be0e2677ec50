"""The many forms in which NumPy, SciPy and pandas hold the same numbers."""

from decimal import Decimal
from fractions import Fraction

import ecrm
import numpy as np
import pytest

pd = pytest.importorskip("pandas")
sp = pytest.importorskip("scipy.sparse")

# From state 0, the total at the discount 0.5 is v = 0.1 + 0.5 (0.9 v + 0.1 w), where w = 0.3 / 0.5.
CHAIN = {"state": [0, 0, 1], "action": 0, "next": [0, 1, 1], "probability": [0.9, 0.1, 1], "cost": [0.1, 0.1, 0.3]}
CHAIN_VALUE = 0.13 / 0.55

MATRIX = """
discount 0.5
param P = matrix("P.csv")
state s in 0..1
start s = 0
action go { cost 1 + s; moves ~ bernoulli(P[s][1]); next s = if moves then 1 else 0 }
"""


def arrow(name):
    return pd.ArrowDtype(getattr(pytest.importorskip("pyarrow"), name)())


@pytest.mark.parametrize(
    "change",
    [
        lambda column: column.astype(pd.SparseDtype(float, 0.1)),
        lambda column: column.astype(pd.SparseDtype("float32")),
        lambda column: column.to_numpy().astype(">f8"),
        lambda column: column.to_numpy().astype(">f4"),
        lambda column: column.astype("float16"),
        lambda column: column.astype("Float32"),
        lambda column: column.astype("float32").astype("category"),
        lambda column: column.astype(arrow("float32")),
        lambda column: column.astype(arrow("float64")),
        lambda column: column.map(lambda number: Fraction(str(number))),
        lambda column: column.map(lambda number: Decimal(f"{number:.3f}")),
    ],
)
def test_columns_of_numbers(change):
    frame = pd.DataFrame(CHAIN)
    frame = frame.assign(probability=change(frame["probability"]), cost=change(frame["cost"]))
    assert ecrm.from_frame(frame).solve(discount=0.5, start=0).value == pytest.approx(CHAIN_VALUE, rel=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        lambda column: column.astype(pd.SparseDtype(int, 0)),
        lambda column: column.to_numpy().astype(">i4"),
        lambda column: column.astype(arrow("int8")),
        lambda column: column.astype(arrow("float32")),
    ],
)
def test_columns_of_labels(change):
    frame = pd.DataFrame(CHAIN)
    model = ecrm.from_frame(frame.assign(state=change(frame["state"]), next=change(frame["next"])))
    assert (model.states, model.solve(discount=0.5, start=0).value) == ([0, 1], pytest.approx(CHAIN_VALUE))


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, pd.DataFrame, sp.csr_array])
def test_a_matrix_is_the_same_with_a_header_and_without(form):
    P = np.array([[0.9, 0.1], [0.4, 0.6]])
    expected = np.linalg.solve(np.eye(2) - 0.5 * P, [1, 2])[0]
    assert ecrm.parse(MATRIX, data={"P.csv": form(P)}).solve().value == pytest.approx(expected)


def test_a_bare_table_takes_its_columns_names_from_the_call():
    rows = pd.DataFrame(CHAIN).to_numpy()
    for columns in (list(CHAIN), ",".join(CHAIN)):
        assert ecrm.from_frame(rows, columns=columns).solve(discount=0.5, start=0).value == pytest.approx(CHAIN_VALUE)


def test_sparse_arrays_with_one_axis_or_three(arrays):
    P, R, Q = arrays
    s, a = np.divmod(np.arange(R.size), R.shape[1])
    each = np.broadcast_to(R.T[:, :, None], P.shape)
    pairs = {"s_indices": sp.coo_array(s), "a_indices": a}
    for model in (
        ecrm.from_arrays(sp.coo_array(P), R),
        ecrm.from_arrays(sp.coo_array(P.transpose(1, 2, 0)), R),
        ecrm.from_arrays(sp.coo_array(P), sp.coo_array(each)),
        ecrm.from_arrays(P, [sp.csr_array(one) for one in each]),
        ecrm.from_arrays([sp.csr_array(one) for one in P], sp.coo_array(each)),
        ecrm.from_arrays([sp.coo_array(row) for row in P[a, s]], sp.coo_array(R.ravel()), **pairs),
        ecrm.from_arrays(P[a, s], sp.csr_array(R.ravel()), **pairs),
        ecrm.from_arrays(P[a, s], sp.dok_array(R.ravel()), **pairs),
    ):
        assert np.allclose(model.solve(discount=0.9).values, Q.max(1), rtol=0, atol=1e-5)


def test_a_sparse_array_with_three_axes_is_never_made_dense():
    states = np.arange(200_000)
    P = sp.coo_array((np.ones(len(states)), (0 * states, states, states)), shape=(1, len(states), len(states)))
    assert ecrm.from_arrays(P, np.ones(len(states))).solve(discount=0.5).value == pytest.approx(2)


def test_a_frame_of_32_bit_probabilities_is_an_array():
    P = pd.DataFrame(np.full((3, 3), 1 / 3)).astype(arrow("float32"))
    assert ecrm.from_arrays(P, [1, 1, 1]).solve(discount=0.5).value == pytest.approx(2)


@pytest.mark.parametrize(
    ("states", "start"),
    [
        (None, (0.25, 0, 0.75)),
        (None, pd.Series([0.25, 0, 0.75])),
        (None, pd.Series({2: 0.75, 0: 0.25})),
        (None, {2: Fraction(3, 4), 0: Fraction(1, 4)}),
        (None, sp.coo_array(np.array([0.25, 0, 0.75]))),
        ("abc", (0.25, 0, 0.75)),
        ("abc", pd.Series([0.25, 0, 0.75])),
        ("abc", pd.Series({"c": 0.75, "b": 0, "a": 0.25})),
        ([2, 1, 0], pd.Series([0.75, 0, 0.25])),
    ],
)
def test_a_start_distribution(states, start):
    model = ecrm.from_arrays([np.eye(3)], [1, 10, 100], states=states, start=start)
    assert model.solve(discount=0.5).value == pytest.approx(2 * (0.25 + 75))


def test_a_start_that_names_no_state_is_refused():
    with pytest.raises(ecrm.ModelError, match="`d`, which is no state"):
        ecrm.from_arrays([np.eye(3)], [1, 10, 100], states="abc", start=pd.Series({"d": 1.0}))
    with pytest.raises(ecrm.ModelError, match="no state"):
        ecrm.from_arrays([np.eye(2)], [1, 10], states=[(0, 0), (0, 1)], start=(1, 0))


def test_a_function_starts_from_a_series():
    model = ecrm.from_function(pd.Series({1: 0.25, 100: 0.75}), lambda state: [("stay", 1, state, state)])
    assert model.solve(discount=0.5).value == pytest.approx(2 * (0.25 + 75))


@pytest.mark.parametrize("nest", [list, tuple, lambda rows: [list(row) for row in rows]])
def test_a_mask_is_never_lost(nest):
    masked = nest(np.ma.masked_equal([[0.5, 0.5], [1, 0]], 1))
    for call in (
        lambda: ecrm.from_arrays([np.eye(2), np.eye(2)], masked),
        lambda: ecrm.from_arrays([masked], [1, 1]),
        lambda: ecrm.from_arrays([sp.eye(2), masked], [1, 1]),
        lambda: ecrm.from_arrays([np.eye(2)], [1, 1], track={"lost": masked[1]}),
        lambda: ecrm.parse(MATRIX, data={"P.csv": masked}),
    ):
        with pytest.raises(ecrm.ModelError, match="masked"):
            call()


def test_tracked_arrays_are_counted_without_a_requirement():
    model = ecrm.from_arrays([np.eye(2)], [1, 1], start=1, track={"lost": [3, 5], "sold": [7, 11]})
    for best in (model.solve(discount=0.5), model.solve(discount=0.5, require="lost <= 20")):
        assert {name: amount.total for name, amount in best.tracked.items()} == pytest.approx({"lost": 10, "sold": 22})
        assert "N513" not in [found.code for found in best.diagnostics]
