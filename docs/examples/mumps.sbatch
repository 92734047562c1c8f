#!/bin/bash
# Solves one problem whose factor is too large for one machine, with MUMPS on several:
#
#     sbatch --nodes=4 mumps.sbatch PROBLEM.toml OUT --compress 1e-7
#
# stochelm must be built with the feature `mumps`. The first rank alone reads PROBLEM.toml and writes
# OUT. After a time limit or a failure, submit the same line again: a sweep keeps its finished runs.
# Set STOCHELM to the program's path if it is not on the PATH.
#
#SBATCH --job-name=stochelm
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --output=stochelm-%j.log
set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch [--nodes=N] mumps.sbatch PROBLEM.toml OUT [OPTION...]" >&2
    exit 2
fi
problem=$1 out=$2
shift 2

# Unbound, the first rank has all the cores of its machine for the work between the sparse solves.
# Without SLURM_NTASKS, mpirun takes the number of ranks from the allocation.
exec mpirun ${SLURM_NTASKS:+-n "$SLURM_NTASKS"} --bind-to none \
    "${STOCHELM:-stochelm}" solve "$problem" --out "$out" --factor mumps "$@"
