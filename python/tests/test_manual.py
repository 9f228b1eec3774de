"""Runs the manual's commands and snippets, each page in an empty folder.

A `toml` or `csv` block starts with its file's name in a comment. Rust blocks must be copies of code
that cargo runs.
"""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import wavefan

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The first two are what runs this test.
NOT_RUN = ("scripts/test", ".ci/run", "bench/run", "python bench/", "WAVEFAN_SWEEP=full")


def shell(line):
    if line.startswith(NOT_RUN):
        return
    here = Path.cwd()
    if line.startswith("pip "):
        subprocess.run([sys.executable, "-m", "venv", here / "venv"], check=True)
        line = f"{here}/venv/bin/{line} && cd {here} && venv/bin/wavefan run sod"
    paths = [here / "bin", Path(sys.executable).parent, os.environ["PATH"]]
    environment = os.environ | {"CARGO_INSTALL_ROOT": str(here), "PATH": os.pathsep.join(map(str, paths))}
    in_checkout = line.startswith("cargo ") or "/pip " in line
    subprocess.run(line, shell=True, check=True, env=environment, cwd=ROOT if in_checkout else here)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```(\S*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE):
        if language == "sh":
            for line in code.splitlines():
                shell(line)
        elif language == "python":
            exec(code, names)
        elif language in ("toml", "csv"):
            name = re.match(r"# (\S+\.\w+)\n", code)[1]
            assert f" {name}" in text.replace(code, "") or f'"{name}"' in text, f"{name} is never used"
            Path(name).write_text(code, encoding="utf-8")
        elif language == "rust,ignore":
            assert code in (ROOT / "crates/wavefan/examples/artery.rs").read_text(encoding="utf-8")
        elif language == "rust":
            commented = "".join(f"//! {line}".rstrip() + "\n" for line in code.splitlines())
            assert commented in (ROOT / "crates/wavefan/src/lib.rs").read_text(encoding="utf-8")
        else:
            assert language == "text"
    for link in re.findall(r"\]\(([^):#]+)[#)]", text):
        assert (page.parent / link).exists(), link


def test_docstrings():
    modules = [
        importlib.import_module(f"wavefan.{found.name}") for found in pkgutil.iter_modules(wavefan.__path__)
    ]
    results = [doctest.testmod(module) for module in [wavefan, *modules]]
    assert not any(result.failed for result in results) and any(result.attempted for result in results)
    assert all(getattr(wavefan, name).__doc__ for name in wavefan.__all__)


def test_stubs_match_the_extension():
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "wavefan._native"], check=True)
