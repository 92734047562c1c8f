/* MUMPS on complex symmetric matrices of one pattern, as a library for Python's ctypes.

   The factor only proposes vectors for a basis, so it is in single precision and does not pivot.
   Debian builds MUMPS without METIS, so that order is found here and handed over. */

#include <cmumps_c.h>
#include <metis.h>
#include <stdlib.h>

enum { INITIALISE = -1, ANALYSE = 1, FACTORISE = 2, SOLVE = 3, NO_COMMUNICATOR = -987654 };

static CMUMPS_STRUC_C id = {.par = 1, .sym = 2, .comm_fortran = NO_COMMUNICATOR};

/* Like all functions here, it returns a negative number if it fails. */
static int run(int job) {
    id.job = job;
    cmumps_c(&id);
    return id.infog[0];
}

/* Takes the graph in compressed rows from 0, and the entries of the lower triangle from 1. Those must stay. */
int analyse(int size, int *starts, int *neighbours, int count, int *rows, int *columns) {
    int *order = malloc(size * sizeof(int)), *steps = malloc(size * sizeof(int));
    if (METIS_NodeND(&size, starts, neighbours, NULL, NULL, order, steps) != METIS_OK) return -1;
    for (int row = 0; row < size; row++) steps[row]++;
    free(order);
    run(INITIALISE);
    /* It prints nothing, takes the given order, and neither scales nor pivots. */
    id.icntl[0] = id.icntl[1] = id.icntl[2] = id.icntl[3] = id.icntl[5] = id.icntl[7] = 0;
    id.icntl[6] = id.icntl[11] = 1;
    id.cntl[0] = 0;
    id.n = id.lrhs = size, id.nnz = count, id.irn = rows, id.jcn = columns, id.perm_in = steps;
    return run(ANALYSE);
}

int factorise(CMUMPS_COMPLEX *entries) {
    id.a = entries;
    return run(FACTORISE);
}

/* Overwrites so many loads with their solutions. */
int solve(int count, CMUMPS_COMPLEX *loads) {
    id.nrhs = count, id.rhs = loads;
    return run(SOLVE);
}
