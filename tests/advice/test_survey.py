"""Every way out that a refusal names is followed by some test in this folder."""

from tests.advice import survey

# By the start of each clause.
NOT_FOLLOWED_HERE = {
    "they change what is installed": [
        "in the jaxstab clone, run pip install",
        "Keep one: run pip uninstall",
        "Or install a CUDA toolkit",
        "Run pip install",
        "reinstall where pip",
        "upgrade jaxstab",
    ],
    "they point to something to read": ["see docs/gpu.md", "see jaxstab evaluate", "see … --help"],
    "tests/kernels/cuda/test_store.py builds so": [
        "give a compute capability",
        "set XDG_CACHE_HOME",
    ],
    "tests/ensembles/test_processes.py starts so": ["pass --coordinator"],
    "they belong to warnings": ["pass a NumPy vector of complex128", "to choose"],
    "they are no advice": [
        "REPEAT blocks nest",
        "index … is repeated",
        "keep one order",
        "measure it at the start",
        "measure must be",
        "measure … ",
        "number of GHZ states",
        "run has no argument",
        "save writes",
        "seed must be",
    ],
}
EXCUSED = tuple(start for starts in NOT_FOLLOWED_HERE.values() for start in starts)
CLAUSES = dict(survey.ways_out())


def left_over(quoted):
    return [c for c in survey.not_followed(CLAUSES, quoted) if not c.startswith(EXCUSED)]


def test_all_advice_is_followed():
    assert {clause: CLAUSES[clause] for clause in left_over(list(survey.quotations()))} == {}


def test_advice_whose_test_is_gone_is_noticed():
    quoted = [words for words in survey.quotations() if "gf2.pack" not in words]
    assert left_over(quoted) == ["use gf2.pack"]


def test_no_excuse_outlives_its_advice():
    assert [start for start in EXCUSED if not any(c.startswith(start) for c in CLAUSES)] == []
