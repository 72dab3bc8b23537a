#!/bin/bash
#SBATCH --job-name=saddlesim-sweep
#SBATCH --array=0-15
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --output=sweep-%A-%a.log
#
# Runs a sweep as a Slurm job array, with one shard for each task:
#   sbatch scripts/sweep.sbatch configs/studies/step.toml --seeds 1000 --out /shared/step
#
# The arguments are those of `saddlesim sweep`, and every node must see the folder of --out. The last
# task to finish merges the results. If a task was lost, submit the same command again.
set -euo pipefail

exec "${SADDLESIM:-saddlesim}" sweep "$@" --threads "${SLURM_CPUS_PER_TASK:-1}"
