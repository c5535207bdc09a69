#!/usr/bin/env bash
# Runs the smoke pipeline and one study through a real one-node Slurm, with profiles/slurm.
#
#   sudo env PATH="$PWD/.venv/bin:$PATH" tests/slurm/run_smoke.sh
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source-path=SCRIPTDIR source=cluster.sh
source "$here/cluster.sh"

adaptive-misc init "$folder/project"
cd "$folder/project"
# This Slurm has no accounting, hence squeue and no account.
snakemake all study_command --configfile config/smoke.yaml examples/command/config.yaml \
    --profile profiles/slurm --cores "$cores" --slurm-status-command squeue --slurm-no-account

test -s results/smoke/index.html
test -s results/smoke/studies/command/sobol.png
submitted=$(wc -l <"$folder/jobs.txt")
completed=$(grep -c JobState=COMPLETED "$folder/jobs.txt")
steps=$(find results/smoke/logs -name '*.log' | wc -l)
echo "$steps steps ran in $submitted Slurm jobs, of which $completed completed, in $SECONDS s"
((completed == submitted && submitted < steps))
