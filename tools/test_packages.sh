#!/usr/bin/env bash
# Installs a wheel built from the sdist, then the git URL, and uses each outside the checkout.
set -euo pipefail
checkout="$PWD"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

"$1" -m build --outdir "$work/dist" . > "$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
"$1" -m zipfile --list "$work"/dist/*.whl > "$work/wheel.txt"
for file in compiled.pxd _core/state.pxd _core/engine.pyi py.typed reports/page.html \
    signals/regd.json studies/published.json; do
    grep -q "^fastfleet/$file " "$work/wheel.txt" || { echo "the wheel lacks $file"; exit 1; }
done

try() {
    "$work/$1/bin/pip" install --quiet "$2" Cython 'setuptools>=77'
    mkdir "$work/$1/use"
    cp "$checkout"/examples/{fleet.csv,lazy.pyx,build_lazy.py} "$work/$1/use"
    cd "$work/$1/use"
    ../bin/python build_lazy.py > build.log 2>&1 || { cat build.log; exit 1; }
    ../bin/fastfleet compare --fleet fleet.csv --steps 4000 --audit --report report.html \
        --policies balance,elm,tuned,lazy:Lazy
    cd "$checkout"
}

"$1" -m venv "$work/wheel"
try wheel "$(echo "$work"/dist/*.whl)"
if git rev-parse HEAD > /dev/null 2>&1; then
    "$1" -m venv "$work/git"
    # A copy of HEAD: git will not clone a checkout that another user owns.
    git init --quiet "$work/repository"
    git archive HEAD | tar -x --no-same-owner -C "$work/repository"
    git -C "$work/repository" add --all
    git -C "$work/repository" -c user.name=fastfleet -c user.email= commit --quiet --message HEAD
    try git "git+file://$work/repository"
fi
