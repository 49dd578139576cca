import os
import subprocess
import sys

import pytest

MODULE = """
import numpy as np
from xwindrose._core.jit import kernel

@kernel
def total(values):
    return values[0] + values[1]

print(total(np.ones(2, "f4")), total(np.ones(4)[::2]), total(np.ones(2)))
"""


@pytest.mark.parametrize("writable", [True, False])
def test_kernels_run_whether_or_not_they_can_be_cached(tmp_path, writable):
    (tmp_path / "module.py").write_text(MODULE)
    (tmp_path / "file").touch()  # no one can make a folder under a file, not even root
    if not writable:
        (tmp_path / "__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{tmp_path}/file/x")
    printed = subprocess.check_output(
        [sys.executable, tmp_path / "module.py"], env=os.environ | nowhere, text=True
    )
    assert printed.split() == ["2.0"] * 3
    assert len(list(tmp_path.rglob("*.nbi"))) == (2 if writable else 0)  # one for each dtype


def test_the_cache_notices_an_edit_to_a_helper_in_another_folder(tmp_path):
    start = "from xwindrose._core.jit import helper, kernel\n"
    (tmp_path / "module.py").write_text(
        f"{start}from far.away import inner\n@kernel\ndef outer(): return inner()\nprint(outer())"
    )
    (tmp_path / "far").mkdir()
    for value in "1", "22":
        (tmp_path / "far" / "away.py").write_text(f"{start}@helper\ndef inner(): return {value}")
        printed = subprocess.check_output([sys.executable, tmp_path / "module.py"], text=True)
        assert printed.strip() == value
