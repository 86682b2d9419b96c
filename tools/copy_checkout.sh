# Sourced by the scripts that build a copy: sets `python` from $1, and enters a copy in `work`.
python="$(cd "$(dirname "$1")" && pwd)/$(basename "$1")"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

mkdir "$work/checkout"
tar --exclude='*.so' --exclude=__pycache__ -c fastfleet tests docs examples tools benchmarks \
    ./*.md ./*.toml setup.py LICENSE Makefile | tar -x -C "$work/checkout"
[ ! -d ../shared ] || ln -s "$(cd ../shared && pwd)" "$work/shared"
cd "$work/checkout"
