#!/usr/bin/env bash
# Installs the package outside the checkout, as a new user would, and runs the smoke pipeline there.
#
#   tests/install/run_smoke.sh wheel    from a wheel built here, with the locked versions
#   tests/install/run_smoke.sh git      from this checkout's last commit, with the newest versions
set -euo pipefail
cd "$(dirname "$0")/../.."

uv=$(python3 -c 'import uv; print(uv.find_uv_bin())')
folder=$(mktemp -d -t "adaptive misc.XXXXXX")
trap 'rm -rf "$folder"' EXIT
"$uv" venv --quiet "$folder/env"
install() { "$uv" pip install --quiet --compile-bytecode --python "$folder/env/bin/python" "$@"; }

case ${1:-} in
wheel)
    "$uv" build --quiet --out-dir "$folder/dist"  # by way of the source archive, which is so checked too
    "$uv" export --quiet --locked --no-hashes --no-emit-project | install --constraints - "$folder"/dist/*.whl
    ;;
git) install "adaptive-misc @ git+$(python3 -c 'import pathlib; print(pathlib.Path.cwd().as_uri())')" ;;
*) echo "usage: $0 wheel|git" >&2 && exit 2 ;;
esac

cd "$folder"
PATH="$folder/env/bin:$PATH"
adaptive-misc init project
cd project
snakemake --cores 2 --configfile config/smoke.yaml >log.txt 2>&1 || { tail -n 50 log.txt && exit 1; }
test -s results/smoke/index.html
grep -E '"(commit|assembler)"' results/smoke/provenance.json
echo "The $1 install ran the smoke pipeline."
