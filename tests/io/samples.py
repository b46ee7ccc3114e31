"""One scrambled, signed state and one graph, spelled in the ways that people save them."""

import io

import numpy as np
import stim

PAULIS = ["-ZIXY", "+YXIZ", "+ZZII", "+ZZYZ"]
UNSIGNED = ["+" + pauli[1:] for pauli in PAULIS]
BITS = np.array([np.concatenate(stim.PauliString(pauli).to_numpy()) for pauli in PAULIS], int)
# A path 1 - 0 - 2, and vertex 3 alone.
ADJACENCY = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]])
GRAPH = ["+XZZI", "+ZXII", "+ZIXI", "+IIIX"]


def rows(separator, template="{}", bits=BITS, form="{}"):
    return "".join(template.format(separator.join(map(form.format, row))) + "\n" for row in bits)


def barred(template="[{}|{}]"):
    halves = ((" ".join(map(str, half)) for half in (row[:4], row[4:])) for row in BITS)
    return "".join(template.format(*pair) + "\n" for pair in halves)


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def alist(matrix):
    halves = [[np.flatnonzero(row) + 1 for row in side] for side in (matrix, matrix.T)]
    weights = [[len(ones) for ones in half] for half in halves]
    padded = [[*ones, *[0] * (3 - len(ones))] for half in halves for ones in half]
    return rows(" ", bits=[matrix.shape, list(map(max, weights)), *weights, *padded])


PAULI_TEXTS = {
    "lines": "-ZIXY\n+YXIZ\n+ZZII\n+ZZYZ",
    "commas": "-ZIXY, YXIZ,ZZII , ZZYZ\n",
    "spaces between strings": "-ZIXY YXIZ ZZII ZZYZ\n",
    "loose": "# a state\n\n\N{MINUS SIGN}z_xy  \n\nyx_z # the second\nzz__\n\nzzyz\n\n",
    "spaced": "- Z I X Y\nY X I Z\n+Z Z I I\nZ Z Y Z\n",
    "grouped": "-ZI XY\nYX IZ\nZZ II\nZZ YZ\n",
    "list": "['-ZIXY', '+YXIZ',\n '+ZZII', '+ZZYZ']\n",
    "cells": "-;Z;I;X;Y\n+;Y;X;I;Z\n+;Z;Z;I;I\n+;Z;Z;Y;Z\n;;;;\n",
    "pasted": "```csv\nsep=,\ngenerator\n-ZIXY\nYXIZ\nZZII\nZZYZ\n```\n",
    "titled": "My generators:\ng1 = -ZIXY\ng2 = YXIZ\ng3 = ZZII\ng4 = ZZYZ\n",
    "sparse": "-Z0 X2 Y3\nY0 X1 Z3\nz1 z0\nZ0 Z1 Y2 Z3\n",
    "products": "-Z0*X2*Y3, Y0*X1*Z3, Z0 * Z1, Z0*Z1*Y2*Z3\n",
    "redundant": "-ZIXY\nYXIZ\nZZII\n-IZXY\nZZYZ\n",
}
MATRIX_TEXTS = {
    "spaces": rows(" "),
    "commas": rows(","),
    "semicolons": rows(";"),
    "tabs": rows("\t"),
    "digits": rows(""),
    "digits in halves": barred("{}\t{}").replace(" ", ""),
    "quoted": rows(",", form='"{}"'),
    "floats": rows(" ", form="{:.1f}"),
    "savetxt": saved(np.savetxt, BITS, header="X and Z").decode(),
    "decimal commas": rows(";", form="{},0"),
    "booleans": rows(",", bits=BITS.astype(bool)),
    "codetables": f"A [[4,0,2]] quantum code:\n  matrix:\n\n{barred()}\nlast modified: 2005\n",
    "header": "x0,x1,x2,x3,z0,z1,z2,z3\n" + rows(","),
    "interleaved": "x0,z0,x1,z1,x2,z2,x3,z3\n" + rows(",", bits=BITS[:, [0, 4, 1, 5, 2, 6, 3, 7]]),
    "pandas": ",0,1,2,3,4,5,6,7\n" + rows(",", bits=np.c_[range(4), BITS]),
    "sizes first": "4 8\n" + rows(" "),
    "printed": np.array2string(BITS, max_line_width=12),
    "repr": repr(BITS.astype(np.uint8)),
    "list": str(BITS.tolist()),
    "matlab": "[" + rows(" ").strip().replace("\n", "; ") + "]",
    # An unsigned row has no sign to contradict.
    "redundant": rows(" ", bits=[*BITS, BITS[0] ^ BITS[1]]),
}
GRAPH_TEXTS = {
    "adjacency": rows(",", bits=ADJACENCY),
    "edges": "0 1\n2 0\n3\n",
    "both ways": "source,target\n0,1\n1,0\n0,2\n2,0\n3\n",
    "networkx": "0 1 {}\n0 2 {'weight': 4}\n3\n",
    "graph6": "Co\n",
    "graph6 with a header": ">>graph6<<Co\n",
}
STIM = """
QUBIT_COORDS(0, 1) 0
RX 0
REPEAT 3 {
    CX 0 1  # an odd number of times
    TICK
}
MPP X1*X2
CZ rec[-1] 2
X 3
MR 3
CX rec[-1] 3
DETECTOR rec[-1]
"""
STIM_STATE = ["+XXII", "+ZZZI", "+IXXI", "-IIIZ"]
QASM = """OPENQASM 2.0;
include "qelib1.inc";
qreg a[1];
qreg b[3];
creg c[2];
gate pair(t) u, v { h u; cx u, v; rz(t) v; }
pair(pi/2) b[1], a[0];
sx b[0];
h b[2];
measure b[2] -> c[1];
if (c == 2) x b[2];
barrier a, b;
"""
QASM_STATE = ["+YIXI", "+ZIZI", "-IYII", "+IIIZ"]
