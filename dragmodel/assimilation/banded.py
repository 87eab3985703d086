"""Least squares whose unknowns run along time, but for a few that last throughout.

Each equation touches only unknowns that are close in time, so the normal matrix is block tridiagonal, with a border
for the lasting unknowns. Solving it, and finding the covariance near its diagonal, take time in proportion to its
length. This is the Rauch-Tung-Striebel smoother in information form.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from dragmodel.units import Floats

type Indices = NDArray[np.intp]
_CHUNK_ROWS = 4096


class Design(NamedTuple):
    """A banded matrix whose rows are built on request, since all of them take ten times the memory of their data."""

    build_rows: Callable[[Indices], sparse.csr_array]
    """It returns the rows with these indices, in their order."""
    first_columns: Indices
    last_columns: Indices
    """Each row is zero before its first column and after its last."""
    column_count: int


class BandedSolution:
    """Of `design @ values + border @ lasting = targets`, whose rows have unit variance.

    `border_information` is the inverse a priori variance of each lasting unknown. `window` is the most values whose
    covariance will be asked for together.
    """

    def __init__(
        self, design: Design, border: sparse.csr_array, targets: Floats, border_information: Floats, window: int
    ) -> None:
        self._edges = _block_edges(design.first_columns, design.last_columns, design.column_count, window)
        sizes = np.diff(self._edges)
        normals = [np.zeros((width, width)) for width in sizes + np.r_[sizes[1:], 0]]
        cross_terms = np.zeros((design.column_count, border.shape[1]))
        right = np.zeros(design.column_count)
        for indices, rows in self._iterate_chunks(design):
            part = (border[indices].T.tocsr() @ rows).tocoo()
            cross_terms[part.col, part.row] += part.data
            right += rows.T @ targets[indices]
            for block, _, dense in self._split_blocks(design.first_columns[indices], rows):
                normals[block] += dense.T @ dense

        self._inverses, self._gains, carried = [], [], np.zeros(())
        for size, normal in zip(sizes, normals, strict=True):
            inverse = _inverse(normal[:size, :size] + carried)
            gain = inverse @ normal[:size, size:]
            carried = normal[size:, size:] - normal[size:, :size] @ gain
            self._inverses.append(inverse)
            self._gains.append(gain)
        del normals

        coupling = sparse.csr_array(cross_terms).T
        self._response = self._solved(cross_terms)
        """How the values move against each lasting unknown."""
        reduced = (border.T @ border + sparse.diags_array(border_information)).toarray(order="C")
        reduced -= coupling @ self._response
        self._reduced = cho_factor(reduced.T, lower=True, overwrite_a=True)
        held = self._solved(right)
        self.lasting: Floats = cho_solve(self._reduced, border.T @ targets - coupling @ held)
        self.values: Floats = held - self._response @ self.lasting

    def compute_leverages(self, design: Design) -> Floats:
        """How far each equation's own target decides its fitted value, from 0 to 1, with the lasting unknowns held."""
        leverages = np.empty(len(design.first_columns))
        for indices, rows in self._iterate_chunks(design):
            for block, part, dense in self._split_blocks(design.first_columns[indices], rows):
                leverages[indices[part]] = ((dense @ self._windows[block]) * dense).sum(axis=1)
        return leverages

    def covariance(self, first: int, combinations: Floats) -> Floats:
        """Of some combinations, a row each, of the values from number `first` on."""
        block = int(np.searchsorted(self._edges, first, "right")) - 1
        within = slice(first - self._edges[block], first - self._edges[block] + combinations.shape[1])
        response = combinations @ self._response[first : first + combinations.shape[1]]
        own = combinations @ self._windows[block][within, within] @ combinations.T
        return np.asarray(own + response @ cho_solve(self._reduced, response.T, check_finite=False))

    @cached_property
    def _windows(self) -> list[Floats]:
        """The covariance of each block together with the next, with the lasting unknowns held."""
        windows, later = [], np.zeros((0, 0))
        for inverse, gain in zip(reversed(self._inverses), reversed(self._gains), strict=True):
            across = -gain @ later
            own = inverse - across @ gain.T
            windows.append(np.block([[own, across], [across.T, later]]))
            later = own
        return windows[::-1]

    @staticmethod
    def _iterate_chunks(design: Design) -> Iterator[tuple[Indices, sparse.csr_array]]:
        """Yield the indices and the rows of all equations, a chunk at a time, in order of their first columns."""
        order = np.argsort(design.first_columns, kind="stable")
        for start in range(0, len(order), _CHUNK_ROWS):
            indices = order[start : start + _CHUNK_ROWS]
            yield indices, design.build_rows(indices)

    def _split_blocks(self, first_columns: Indices, rows: sparse.csr_array) -> Iterator[tuple[int, slice, Floats]]:
        """Yield each block, the chunk's rows that begin in it, and these as a dense matrix over it and the next."""
        edges = self._edges
        blocks = np.searchsorted(edges, first_columns, "right") - 1
        for start, end in pairwise([0, *(np.flatnonzero(np.diff(blocks)) + 1).tolist(), len(blocks)]):
            block = int(blocks[start])
            entries = slice(rows.indptr[start], rows.indptr[end])
            row_indices = np.repeat(np.arange(end - start), np.diff(rows.indptr[start : end + 1]))
            dense = np.zeros((end - start, edges[min(block + 2, len(edges) - 1)] - edges[block]))
            dense[row_indices, rows.indices[entries] - edges[block]] = rows.data[entries]
            yield block, slice(start, end), dense

    def _solved(self, right: Floats) -> Floats:
        """By the block tridiagonal matrix, in place."""
        parts = np.split(right, self._edges[1:-1])
        for k, gain in enumerate(self._gains[:-1]):
            parts[k + 1] -= gain.T @ parts[k]
        for k in reversed(range(len(parts))):
            parts[k][:] = self._inverses[k] @ parts[k] - (self._gains[k] @ parts[k + 1] if k + 1 < len(parts) else 0.0)
        return right


def _block_edges(first: Indices, last: Indices, count: int, least: int) -> list[int]:
    """Such that an equation that begins in one block ends in it or in the next."""
    reach = np.zeros(count, dtype=int)
    np.maximum.at(reach, first, last)
    reach = np.maximum.accumulate(reach)
    edges = [0, min(least, count)]
    while edges[-1] < count:
        edges.append(min(max(edges[-1] + least, int(reach[edges[-1] - 1]) + 1), count))
    return edges


def _inverse(matrix: Floats) -> Floats:
    return np.asarray(cho_solve(cho_factor(matrix, check_finite=False), np.eye(len(matrix)), check_finite=False))
