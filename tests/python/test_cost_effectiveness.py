import pickle

import ecrm
import numpy as np
import pytest

# At the discount 0.5, each total is twice its amount per step.
CARE = """
param price = 3.0 in 2..4
discount 0.5
state s in 0..0
start s = 0
action treat(dose in 0..2) { cost price * dose - 10 * sqrt(dose); track health sqrt(dose); track spent price * dose }
policy none = treat(0)
policy some = treat(1)
policy full = treat(2)
"""


def clouds(ax):
    return {cloud.get_label(): np.asarray(cloud.get_offsets()) for cloud in ax.collections}


def test_the_frame_ends_with_each_strategy_s_tracked_amounts():
    frame = ecrm.parse(CARE).sensitivity(samples=20).to_frame()
    added = [f"tracked.{one}.{amount}" for one in ("today", "none", "some", "full") for amount in ("health", "spent")]
    assert list(frame.columns[-10:]) == ["error", *added, "first_action.dose"]
    assert frame["tracked.full.spent"].to_numpy() == pytest.approx(4 * frame["price"])
    assert frame["tracked.some.health"].to_numpy() == pytest.approx(2)


def test_the_scatter_is_incremental_and_finds_the_cost():
    found = pickle.loads(pickle.dumps(ecrm.parse(CARE).sensitivity(samples=20)))
    price = found.to_frame()["price"].to_numpy()
    ax = found.plot("cost-effectiveness")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("incremental health", "incremental spent")
    assert list(clouds(ax)) == ["some", "full"]
    assert clouds(ax)["full"] == pytest.approx(np.column_stack([np.full(20, 8**0.5), 4 * price]))
    turned = clouds(found.plot("cost-effectiveness", effect="spent", baseline="some"))
    assert turned["none"] == pytest.approx(np.column_stack([-2 * price, np.full(20, -2)]))


def test_net_benefit_is_made_of_the_two_amounts():
    found = ecrm.load("example:sick-sicker").sensitivity(samples=10, among="declared")
    frame, added = found.to_frame(), clouds(found.plot("cost-effectiveness"))
    for name in ("with_a", "with_b", "with_both"):
        assert added[name] @ [100_000, -1] == pytest.approx(frame[f"policy.{name}"] - frame["policy.standard"])


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        ("track health sqrt(dose);", "", {}, "needs two tracked amounts, and the model tracks spent"),
        ("track health", "track doses dose; track health", {}, "say which two"),
        ("- 10 * sqrt(dose);", "+ 10 * sqrt(dose);", {}, "does not tell whether `health` or `spent`"),
        ("policy", "# policy", {}, "needs two strategies"),
        ("", "", {"cost": "spend"}, "no tracked amount `spend`"),
        ("", "", {"cost": "spent", "effect": "spent"}, "cannot be both"),
        ("", "", {"baseline": "all"}, "no strategy `all`"),
    ],
)
def test_what_cannot_be_drawn_is_refused(old, new, options, words):
    with pytest.raises(ecrm.ModelError, match=words):
        ecrm.parse(CARE.replace(old, new)).sensitivity(samples=3).plot("cost-effectiveness", **options)
