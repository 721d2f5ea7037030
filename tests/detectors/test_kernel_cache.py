import os
import shutil
import subprocess
import sys
from pathlib import Path

import shiftwatch_detectors

KERNEL = """
from .._compile import kernel
from .helper import answer

@kernel
def ask():
    return answer()
"""
HELPER = """
from .._compile import step

@step
def answer():
    return {}
"""


def test_cached_kernel_follows_a_change_in_a_file_that_it_calls(tmp_path):
    copy = tmp_path / "shiftwatch_detectors"
    (copy / "toy").mkdir(parents=True)
    for shared in Path(shiftwatch_detectors.__file__).parent.glob("*.py"):
        shutil.copy(shared, copy)
    (copy / "toy/asking.py").write_text(KERNEL)

    def run(number):
        (copy / "toy/helper.py").write_text(HELPER.format(number))
        program = "from shiftwatch_detectors.toy.asking import ask\n"
        program += "print(ask(), len(ask.stats.cache_hits))"
        variables = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", program], env=variables).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
