#!/bin/bash
# Solves a sweep as a Slurm job array, with one shard for each task:
#
#     sbatch --array=1-8 sweep.sbatch PROBLEM.toml OUT
#
# OUT must be on a file system that all nodes share. Whichever task ends last leaves the merged
# result there. After a time limit or a failure, submit the same line again: finished runs are kept.
# Set STOCHELM to the program's path if it is not on the PATH.
#
#SBATCH --job-name=stochelm
#SBATCH --array=1-4
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --output=stochelm-%A_%a.log
set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch [--array=1-N] sweep.sbatch PROBLEM.toml OUT [OPTION...]" >&2
    exit 2
fi
problem=$1 out=$2
shift 2

# The tasks are the shards, so an array with gaps would solve some runs twice and others never.
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != SLURM_ARRAY_TASK_COUNT)); then
    echo "sweep.sbatch: --array must be a range without gaps, such as 1-8" >&2
    exit 2
fi
shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))/$SLURM_ARRAY_TASK_COUNT

exec "${STOCHELM:-stochelm}" solve "$problem" --out "$out" --shard "$shard" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"
