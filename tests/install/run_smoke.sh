#!/usr/bin/env bash
# Installs the package outside the checkout, as a new user would, and uses it there. Name one or more ways:
#
#   library   the light install of docs/reproducing.md; it builds, saves, loads and predicts
#   wheel     a wheel built here, with the locked versions; the smoke pipeline
#   conda     the same with --sdm conda, which needs conda on PATH
#   git       this checkout's last commit, with the newest versions; the smoke pipeline
#   lowest    the lowest versions that pyproject.toml allows; the tests, with any PYTEST_ADDOPTS
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD path=$PATH

(($#)) || { echo "usage: $0 library|wheel|conda|git|lowest ..." >&2 && exit 2; }
uv=${UV:-$(ADAPTIVE_MISC_INSTALLER=uv ./run printenv UV)}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH

"$uv" build --quiet --out-dir "$scratch/dist" # by way of the source archive, which is so checked too
"$uv" export --quiet --locked --no-hashes --no-emit-project >"$scratch/locked.txt"
wheel=("$scratch"/dist/*.whl)

install() { "$uv" pip install --quiet --compile-bytecode --python "$folder/env/bin/python" "$@"; }
install_locked() { install --constraints - "$@" <"$scratch/locked.txt"; }

smoke() (
    assembler=$1 && shift
    cd "$folder"
    adaptive-misc init project
    cd project
    snakemake --cores 2 --configfile config/smoke.yaml "$@" >log.txt 2>&1 || { tail -n 50 log.txt && exit 1; }
    test -s results/smoke/index.html
    grep "\"assembler\": \"$assembler\"" results/smoke/provenance.json
)

for way in "$@"; do
    folder="$scratch/with $way"
    "$uv" venv --quiet "$folder/env"
    PATH=$folder/env/bin:$path
    case $way in
    library)
        read -ra packages < <(sed -n 's/^pip install \(.*\)  # the library.s needs$/\1/p' docs/reproducing.md)
        install --no-deps "${wheel[@]}"
        install_locked "${packages[@]}"
        (cd "$folder" && python "$root/tests/install/use_library.py" && du -sh env)
        ;;
    wheel)
        install_locked "${wheel[@]}"
        smoke skfem
        ;;
    conda)
        install_locked "${wheel[@]}"
        smoke dolfinx --sdm conda --conda-prefix "$scratch/conda"
        ;;
    git)
        install "adaptive-misc @ git+$(python3 -c 'import pathlib; print(pathlib.Path.cwd().as_uri())')"
        smoke skfem
        ;;
    lowest)
        install --resolution lowest-direct --requirements pyproject.toml --extra dask --extra slurm --extra umbridge \
            --group test --editable .
        pytest -n 2
        ;;
    *) echo "$0: there is no way called $way" >&2 && exit 2 ;;
    esac
    echo "The $way install works."
done
