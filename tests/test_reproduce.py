import re


def test_the_paper_is_reproduced(python, tmp_path):
    plot = tmp_path / "plot.png"
    run = python("scripts/reproduce.py", "--max-vertices", 32, "--plot", plot)
    assert run.returncode == 0, run.stderr
    assert "| Kempe invariant | 256 |" in run.stdout
    assert re.search(r"\| A2xA1 \| 6 \| 18 \| 32 \| 32 \|", run.stdout)
    assert "| F4 | 576 | 2304 | 0 | left out |" in run.stdout
    assert plot.read_bytes().startswith(b"\x89PNG")
