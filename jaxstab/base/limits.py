"""The largest requests that jaxstab accepts. docs/limits.md says what each one counts."""

# States and batches
QUBITS = 1 << 16
MODEL_QUBITS = 1 << 15
OVERLAP_QUBITS = 1 << 14
INTERVAL_QUBITS = 1 << 14  # Counts are int16, and the result has a word for each pair.
RANDOM_MATRIX_SIDE = 1 << 14  # Each entry of the matrix takes a random word.
STATE_BYTES = 64 << 30
UNPACKED_BITS = 1 << 30  # Such bits take a byte each, until they are packed.
BATCH_ENTRIES = 2**31 - 1

# Sparse states
SPARSE_QUBITS = 1 << 24
SPARSE_ENTRIES = 1 << 27  # Each takes five bytes, and some thirty while it is worked on.
FILLED_BYTES = 1 << 30

# Parties and invariants
PARTIES = 1 << 16
SUBGROUP_PARTIES = 24
FATTAL_PARTIES = 1024
CYCLE_REPLICAS = 1 << 24
PERMUTATION_ENTRIES = 1 << 28
LISTED_INVARIANTS = 1 << 20
COXETER_RANK = 64
COXETER_FORMULA_RANK = 20

# Engines
VERTICES = 1 << 17
PROJECTION_VERTICES = 1 << 15
FOURIER_INDEX = 256
FOURIER_REPLICAS = 1 << 18
FOURIER_COUPLINGS = 1 << 28
PIECES_REPLICAS = 1 << 12
PIECES_INDEX = 256
PIECES_POWER_OF_TWO = 32
DENSE_BYTES = 4 << 30
DENSE_REPLICAS = 1024
DENSE_TERMS = 1 << 23  # A term adds up to 2 to a sum, and float32 holds every integer up to 2^24.

# Taking a state apart
EXTRACTED_QUBITS = 1 << 14
CORE_QUBITS = 1 << 11
CORE_QUDITS = 1 << 9

# Circuits
DEPTH = 1 << 30
HISTORY_TIMES = 1 << 24
CIRCUIT_QUBITS = 1 << 15
CIRCUIT_OPERATIONS = 1 << 28
CIRCUIT_WORK = (
    1 << 38
)  # Operations times qubits, since each passes over a column of the tableau at least.
CIRCUIT_NESTING = 64
EXPANDED_GATES = 1 << 20
QASM_OPERATIONS = 1 << 24
QASM_BITS = 1 << 20

# Networks
NETWORK_QUBITS = 1 << 14
NETWORK_LETTERS = 1 << 26
HAPPY_LAYERS = 6

# Qudits
DIMENSION = 1 << 14  # Two products of residues modulo 2d must fit in a word.
QUDITS = 1 << 13
QUDIT_VERTICES = 1 << 14
PIECES_QUDIT_REPLICAS = 256
PIECES_ODD_POWER = 13

# Exact means
MEAN_REPLICAS = 7
MEAN_WORK = 1 << 33

# Files, sweeps and drawings
FILE_BYTES = 256 << 20
SWEEP_POINTS = 10_000
MEASURE_ENTRIES = 1 << 17
DRAWN_VERTICES = 2048
