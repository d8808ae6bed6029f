"""Making forecasts add up: MinT with shrinkage (Wickramasuriya, Athanasopoulos and Hyndman, 2019)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from zoo.data.fleet.hierarchy import Hierarchy
from zoo.errors import ZooError
from zoo.forecasting.reconciliation.error_covariance import ErrorCovariance
from zoo.forecasting.reconciliation.tree_sums import TreeSums


class Reconciler:
    """Shares out the gap between each parent's forecast and its children's, by how wrong each was before.

    The last axis of every array follows `hierarchy.nodes`, and each tree is reconciled by itself.

    Args:
        hierarchy: Which nodes add up to which. The load itself must add up too.
        errors: `(samples, nodes)`, earlier out-of-sample errors in the load's unit, with NaN in gaps. A node with
            under 24 is weighted by its variance alone, and one with under 5 by its size. A leaf that was never wrong,
            such as a dead meter, keeps its forecast. Such a parent becomes the sum of its children.
        sizes: `(nodes,)`, the mean absolute load. Where it is NaN, the sum of the leaves' sizes stands in. By default
            all leaves are of one size.

    Example:
        >>> hierarchy = Hierarchy(["north", "south"], {"north": "total", "south": "total"})
        >>> Reconciler(hierarchy, np.empty((0, 3))).reconcile([[1, 2, 7], [1, 2, np.nan]])
        array([[2., 3., 5.],
               [1., 2., 3.]])
    """

    def __init__(self, hierarchy: Hierarchy, errors: ArrayLike, sizes: ArrayLike | None = None) -> None:
        self.hierarchy = hierarchy
        errors = self._rows(errors, "errors")
        sizes = np.full(len(hierarchy.nodes), np.nan) if sizes is None else self._rows(sizes, "sizes")[0]
        self._trees = []
        for tree in (tree for tree in hierarchy.trees() if tree.children):
            columns = hierarchy.positions(tree.nodes)
            covariance = ErrorCovariance.of(errors.take(columns, axis=1), _completed(np.abs(sizes[columns]), tree))
            self._trees.append((columns, _Tree(tree, covariance)))

    def reconcile(self, base: ArrayLike, non_negative: ArrayLike = False) -> np.ndarray:
        """Forecasts that add up.

        Args:
            base: `(..., nodes)`, with NaN where there is no forecast.
            non_negative: Whether to keep a node at zero or above, for all or `(nodes,)`.

        Returns:
            The same shape. A parent with no base forecast is the sum of its children. A leaf with none stays NaN, and
            so do the parents above it that have none.
        """
        rows = self._rows(base, "base forecasts")
        floored = np.broadcast_to(np.asarray(non_negative, dtype=bool), len(self.hierarchy.nodes))
        result = rows.copy()
        for cells, projection in self._groups(rows):
            result[cells] = projection.reconcile(rows[cells], floored[cells[1].ravel()])
        return np.where(floored, np.maximum(result, 0.0), result).reshape(np.shape(base))

    def spread(self, base_spread: ArrayLike) -> np.ndarray:
        """The spread around the reconciled forecasts.

        Args:
            base_spread: `(..., nodes)`, such as a standard deviation, or each quantile less the base forecast. It is
                NaN where there is no base forecast.

        Returns:
            The same shape. A node's spread is scaled by how its earlier errors change when they are reconciled. A
            parent with no base forecast gets the sum of its children's, scaled by how far their errors cancel. Spreads
            of nodes with too few errors to tell are kept, and added in full.
        """
        rows = self._rows(base_spread, "spreads")
        result = rows.copy()
        for cells, projection in self._groups(rows):
            result[cells] = projection.spread(rows[cells])
        return result.reshape(np.shape(base_spread))

    def _rows(self, values: ArrayLike, name: str) -> np.ndarray:
        values = np.asarray(values, dtype=float)
        nodes = len(self.hierarchy.nodes)
        if values.shape[-1:] != (nodes,):
            raise ZooError(f"The {name} have the shape {values.shape}, but need a last axis of {nodes} nodes.")
        return values.reshape(-1, nodes)

    def _groups(self, rows: np.ndarray) -> Iterator[tuple[tuple[np.ndarray, ...], "_Projection"]]:
        """The cells of each tree, in groups of rows that lack the same nodes."""
        for columns, tree in self._trees:
            known = np.isfinite(rows.take(columns, axis=1)) & tree.trusted
            groups: dict[bytes, list[int]] = {}
            for row, pattern in enumerate(known):
                groups.setdefault(pattern.tobytes(), []).append(row)
            for group in groups.values():
                yield np.ix_(np.array(group), columns), tree.projection(known[group[0]])


class _Tree:
    def __init__(self, hierarchy: Hierarchy, covariance: ErrorCovariance) -> None:
        self.hierarchy = hierarchy
        self.covariance = covariance
        self.parents = hierarchy.positions(hierarchy.children)
        # A parent's dead meter would pull its children to zero.
        self.trusted = np.ones(len(hierarchy.nodes), dtype=bool)
        self.trusted[self.parents] = covariance.variance[self.parents] > 0
        self._projections: dict[bytes, _Projection] = {}

    def projection(self, known: np.ndarray) -> "_Projection":
        """For rows in which the `known` nodes have a forecast."""
        if known.tobytes() not in self._projections:
            self._projections[known.tobytes()] = _Projection(self, TreeSums.of(self.hierarchy, known))
        return self._projections[known.tobytes()]


class _Projection:
    def __init__(self, tree: _Tree, sums: TreeSums) -> None:
        self.parents = tree.parents
        self.covariance = tree.covariance
        self.sums = sums

    def reconcile(self, base: np.ndarray, floored: np.ndarray) -> np.ndarray:
        sums = self.sums
        values = base - (self._gain @ (sums.constraints @ base.T)).T
        # Zeroing what is negative and summing again stands in for a quadratic program for each row.
        values = np.where(floored, np.maximum(values, 0.0), values)
        for parent in self.parents[(floored & sums.determined)[self.parents]]:
            parts = sums.parts(parent)
            if (lacking := np.maximum(-values[:, parts].sum(axis=1), 0.0)).any():
                weights = self.covariance.variance[parts]
                values[:, parts] += lacking[:, None] * (weights / weights.sum() if weights.any() else 1 / len(parts))
        return np.where(sums.determined, (sums.bottom @ values.T).T, base)

    def spread(self, base: np.ndarray) -> np.ndarray:
        spread = (self.sums.nearest @ base.T).T + (self._spread_scale - 1) * (self._measured @ base.T).T
        return np.where(self.sums.determined, spread, base)

    @cached_property
    def _gain(self) -> np.ndarray:
        """Each node's share of each gap, W Cᵀ (C W Cᵀ)⁻¹, for the covariance W and the constraints C.

        This form of MinT solves for the parents, which are few, where the usual one solves for the leaves.
        """
        with_gaps = self.covariance.times(self.sums.constraints, shrunk=True)
        if not with_gaps.size:
            return with_gaps
        return linalg.cho_solve(linalg.cho_factor(self.sums.constraints @ with_gaps), with_gaps.T).T

    @cached_property
    def _measured(self) -> sparse.csr_array:
        return self.sums.nearest @ sparse.diags_array(self.covariance.measured.astype(float))

    @cached_property
    def _spread_scale(self) -> np.ndarray:
        """How each node's earlier errors change in size when they are reconciled."""
        covariance = self.covariance
        constraints = self.sums.constraints
        # The variance of each sum's error, less its share of the gaps. Shrinkage would understate that of a parent.
        gain = self._measured @ self._gain
        with_gaps = covariance.times(constraints, shrunk=False)
        change = (gain @ (constraints @ with_gaps) - 2 * (self._measured @ with_gaps)) * gain
        after = np.sqrt(np.maximum(covariance.variance_of(self._measured) + change.sum(axis=1), 0.0))
        before = self._measured @ np.sqrt(covariance.variance)
        return np.divide(after, before, out=np.ones_like(after), where=before > 0)


def _completed(sizes: np.ndarray, tree: Hierarchy) -> np.ndarray:
    leaves = sizes[tree.positions(tree.leaves)]
    known = np.isfinite(leaves)
    leaves = np.where(known, leaves, leaves[known].mean() if known.any() else 1.0)
    return np.where(np.isfinite(sizes), sizes, tree.summing_matrix @ leaves)
