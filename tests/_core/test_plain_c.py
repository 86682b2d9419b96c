"""Keeps the C sources open to compilers without GCC's extensions."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

CORE = Path(__file__).parents[2] / "fastfleet/_core"
KERNELS = CORE / "kernels"


def test_one_header_holds_every_compiler_specific_word():
    sources = [p for p in CORE.rglob("*") if p.suffix in (".c", ".h", ".pyx", ".pxd")]
    words = re.compile(r"__builtin_|__attribute__|_Pragma|#pragma|__declspec|__GNUC__")
    assert [path.name for path in sources if words.search(path.read_text())] == ["compiler.h"]


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
@pytest.mark.parametrize("source", ["plain.c", "portable.c", "avx2.c", "avx512.c", "team.h"])
def test_the_fallback_is_standard_c(source):
    flags = ["-std=c11", "-pedantic-errors", "-fsyntax-only", "-DFASTFLEET_PLAIN_C", "-xc"]
    done = subprocess.run(["cc", *flags, KERNELS / source], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
