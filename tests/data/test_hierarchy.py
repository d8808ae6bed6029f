import numpy as np
import pytest

from zoo.data.fleet.hierarchy import Hierarchy
from zoo.errors import ZooError

PARENTS = {"a": "west", "b": "west", "west": "total", "c": "total", "d": "island"}


def test_parents_with_no_load_follow_the_series():
    hierarchy = Hierarchy(["total", "a", "b", "c"], PARENTS)
    assert hierarchy.nodes == ("total", "a", "b", "c", "west")
    assert hierarchy.leaves == ("a", "b", "c")
    assert (hierarchy.summing_matrix @ np.array([1, 10, 100])).tolist() == [111, 1, 10, 100, 11]


def test_a_parent_is_listed_after_the_parents_below_it():
    assert list(Hierarchy(["c", "a"], PARENTS).children.items()) == [("west", ["a"]), ("total", ["c", "west"])]


def test_a_fleet_splits_into_trees():
    hierarchy = Hierarchy(["a", "d", "alone", "c"], PARENTS)
    trees = hierarchy.trees()
    assert [tree.nodes for tree in trees] == [("a", "c", "west", "total"), ("d", "island"), ("alone",)]
    assert hierarchy.positions(trees[1].nodes).tolist() == [1, 6]


@pytest.mark.parametrize(
    ("names", "parents", "message"),
    [
        (["a"], {"a": "a"}, "a -> a"),
        (["a"], {"a": "b", "b": "c", "c": "b"}, "'b' is its own ancestor: b -> c -> b"),
        (["a", "a"], {}, "Two series are named 'a'"),
    ],
)
def test_what_is_no_tree_is_refused(names, parents, message):
    with pytest.raises(ZooError, match=message):
        Hierarchy(names, parents)
