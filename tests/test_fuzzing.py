"""A short, seeded run of `tests.fuzzing`."""

import re
import subprocess
import sys
from pathlib import Path


def test_a_damaged_file_reads_or_is_refused_in_one_line():
    command = [sys.executable, "-m", "tests.fuzzing", "--cases", "60"]
    root = Path(__file__).parent.parent
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(re.findall(r"read, [1-9]\d* refused", done.stdout)) == 11
