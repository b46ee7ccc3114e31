"""Graph states as adjacency matrices: local complementation, projections and the big graph.

`EIGENSTATES` names the six Pauli eigenstates. `GATES`, of shape (6, 2, 2), holds what a
projection can leave on a vertex: 1, Z, and the principal square roots of -iZ, iZ, iY and -iY.
"""

from jaxstab.graphs.big_graphs import big_graph
from jaxstab.graphs.operations import local_complement, product_overlap, project
from jaxstab.kernels.portable.projections import EIGENSTATES, GATES

__all__ = ["EIGENSTATES", "GATES", "big_graph", "local_complement", "product_overlap", "project"]
