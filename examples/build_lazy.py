"""Compiles lazy.pyx in the current folder, against the installed fastfleet, and tries it."""

import importlib

from Cython.Build import cythonize
from setuptools import Distribution

import fastfleet as ff

modules = cythonize("lazy.pyx", include_path=[ff.get_include()], build_dir="build")
project = Distribution({"ext_modules": modules, "options": {"build_ext": {"inplace": True}}})
project.run_command("build_ext")

importlib.invalidate_caches()
policy = importlib.import_module("lazy").Lazy()
print(ff.benchmark(policy, scenarios=["eight-v1"], against=["marginal"]).to_string())
