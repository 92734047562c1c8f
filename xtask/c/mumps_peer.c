/* MUMPS alone on one complex symmetric matrix, as another finite element code would call it.

   Usage: mpirun -n N mumps_peer FILE metis|scotch

   FILE holds the order and the number of entries as 64-bit integers, and then the rows, the columns
   (32-bit, from 1) and the values of the lower triangle. Debian builds MUMPS without METIS, so that
   order is found here and handed over. It prints one JSON object. */

#include <metis.h>
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <zmumps_c.h>

static void require(int holds, const char *cause, int code) {
    if (holds) return;
    fprintf(stderr, "%s (%d)\n", cause, code);
    exit(1);
}

static void *read_array(FILE *file, size_t count, size_t size) {
    void *array = malloc(count * size);
    require(array && fread(array, size, count, file) == count, "cannot read the matrix", 0);
    return array;
}

static MUMPS_INT *metis_order(const ZMUMPS_STRUC_C *id) {
    idx_t size = id->n, *starts = calloc(size + 2, sizeof(idx_t));
    idx_t *neighbours = malloc(2 * id->nnz * sizeof(idx_t));
    for (int64_t k = 0; k < id->nnz; k++)
        if (id->irn[k] != id->jcn[k]) starts[id->irn[k] + 1]++, starts[id->jcn[k] + 1]++;
    for (idx_t row = 1; row <= size; row++) starts[row + 1] += starts[row];
    for (int64_t k = 0; k < id->nnz; k++) {
        if (id->irn[k] == id->jcn[k]) continue;
        neighbours[starts[id->irn[k]]++] = id->jcn[k] - 1;
        neighbours[starts[id->jcn[k]]++] = id->irn[k] - 1;
    }
    idx_t *order = malloc(size * sizeof(idx_t)), *steps = malloc(size * sizeof(idx_t));
    int status = METIS_NodeND(&size, starts, neighbours, NULL, NULL, order, steps);
    require(status == METIS_OK, "METIS failed", status);
    MUMPS_INT *from_one = malloc(size * sizeof(MUMPS_INT));
    for (idx_t row = 0; row < size; row++) from_one[row] = steps[row] + 1;
    free(starts), free(neighbours), free(order), free(steps);
    return from_one;
}

/* Returns the seconds that the job takes. */
static double run(ZMUMPS_STRUC_C *id, int job) {
    double start = MPI_Wtime();
    id->job = job;
    zmumps_c(id);
    require(id->infog[0] >= 0, "MUMPS failed", id->infog[0]);
    return MPI_Wtime() - start;
}

int main(int count, char **arguments) {
    require(count == 3, "usage: mumps_peer FILE metis|scotch", count);
    int rank;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    ZMUMPS_STRUC_C id = {.par = 1, .sym = 2, .comm_fortran = MPI_Comm_c2f(MPI_COMM_WORLD)};
    run(&id, -1);
    /* It prints nothing, and does not pivot, as ours does not. */
    id.icntl[0] = id.icntl[1] = id.icntl[2] = id.icntl[3] = id.icntl[5] = 0;
    id.icntl[11] = 1;
    id.cntl[0] = 0;

    int by_metis = strcmp(arguments[2], "metis") == 0;
    double ordering = 0;
    id.icntl[6] = by_metis ? 1 : 3;
    if (rank == 0) {
        FILE *file = fopen(arguments[1], "rb");
        require(file != NULL, "cannot open the matrix", 0);
        int64_t *shape = read_array(file, 2, sizeof(int64_t));
        id.n = id.lrhs = shape[0], id.nnz = shape[1], id.nrhs = 1;
        id.irn = read_array(file, id.nnz, sizeof(int32_t));
        id.jcn = read_array(file, id.nnz, sizeof(int32_t));
        id.a = read_array(file, id.nnz, sizeof(ZMUMPS_COMPLEX));
        id.rhs = calloc(id.n, sizeof(ZMUMPS_COMPLEX));
        id.rhs[0].r = 1;
        double start = MPI_Wtime();
        if (by_metis) id.perm_in = metis_order(&id);
        ordering = MPI_Wtime() - start;
    }
    MPI_Barrier(MPI_COMM_WORLD);
    ordering += run(&id, 1);
    double factorisation = run(&id, 2), solve = run(&id, 3);

    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    long kibibytes;
    MPI_Reduce(&usage.ru_maxrss, &kibibytes, 1, MPI_LONG, MPI_SUM, 0, MPI_COMM_WORLD);
    if (rank == 0)
        printf("{\"seconds\": %g, \"peak_bytes\": %ld, \"result\": "
               "{\"ordering\": %g, \"solve\": %g, \"operations\": %g}}\n",
               factorisation, 1024 * kibibytes, ordering, solve, 4 * id.rinfog[2]);
    run(&id, -2);
    MPI_Finalize();
}
