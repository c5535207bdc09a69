#!/usr/bin/env bash
# Runs a study on Dask workers that dask-jobqueue starts in a real one-node Slurm. It needs that package, and ccx.
#
#   sudo env PATH="$PWD/.venv/bin:$PATH" tests/slurm/run_dask.sh
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
cores=2
# shellcheck source-path=SCRIPTDIR source=cluster.sh
source "$here/cluster.sh"

adaptive-misc init "$folder/project"
cd "$folder/project"

# Each worker finds an empty folder in the project's place, and has a temporary folder of its own.
mkdir "$folder/scratch"
cat >"$folder/python-elsewhere" <<SCRIPT
#!/bin/sh
cd / && exec unshare --mount sh -c 'mount -t tmpfs none "$folder/project" && mount -t tmpfs none "$folder/scratch" &&
    TMPDIR="$folder/scratch" exec "$(command -v python)" "\$@"' sh "\$@"
SCRIPT
chmod +x "$folder/python-elsewhere"
python "$here/dask_study.py" "$folder"
