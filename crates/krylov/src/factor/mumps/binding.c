/* The calls into MPI and MUMPS. The layout of their types differs from release to release, so only
   a C compiler that reads the installed headers can know it. binding.rs declares these functions. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>
#include <zmumps_c.h>

_Static_assert(sizeof(MUMPS_INT) == sizeof(int32_t), "MUMPS must have 32-bit indices");

/* From so many ranks on the first holds no share of a factor, since it holds all the rest. */
enum { MANY_RANKS = 4 };

/* The ranks on this machine. */
static MPI_Comm machine;

/* Left alone, OpenBLAS would start a thread on every core in every rank of a machine. The ranks share
   the cores that any of them may use. */
static void share_cores(void) {
    int ranks;
    MPI_Comm_size(machine, &ranks);
    cpu_set_t own, all;
    CPU_ZERO(&own);
    sched_getaffinity(0, sizeof own, &own);
    MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, machine);

    int threads = CPU_COUNT(&all) / ranks;
    if (CPU_COUNT(&own) < threads) threads = CPU_COUNT(&own);
    void (*set_threads)(int) = (void (*)(int))dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
    if (set_threads && !getenv("OPENBLAS_NUM_THREADS")) set_threads(threads > 1 ? threads : 1);
}

/* Returns whether any thread may call MPI, one at a time. */
int stochelm_mpi_start(int *rank, int *ranks) {
    int level;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, rank);
    MPI_Comm_size(MPI_COMM_WORLD, ranks);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    share_cores();
    return level >= MPI_THREAD_SERIALIZED;
}

void stochelm_mpi_finish(void) { MPI_Finalize(); }

/* MPI_Bcast would spin, and take the cores from the first rank while that works alone. */
void stochelm_mpi_broadcast(uint64_t *words, int count) {
    MPI_Request request;
    MPI_Ibcast(words, count, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
    struct timespec pause = {0, 1000};
    for (;;) {
        int done;
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        if (done) return;
        nanosleep(&pause, NULL);
        if (pause.tv_nsec < 1000000) pause.tv_nsec += pause.tv_nsec / 4;
    }
}

/* The most by which the needs of a machine's ranks exceed the room of one of them, and which that is. */
double stochelm_mpi_shortfall(double need, double room, int *rank) {
    struct {
        double bytes;
        int rank;
    } own, worst;
    MPI_Allreduce(&need, &own.bytes, 1, MPI_DOUBLE, MPI_SUM, machine);
    own.bytes -= room;
    MPI_Comm_rank(MPI_COMM_WORLD, &own.rank);
    MPI_Allreduce(&own, &worst, 1, MPI_DOUBLE_INT, MPI_MAXLOC, MPI_COMM_WORLD);
    *rank = worst.rank;
    return worst.bytes;
}

ZMUMPS_STRUC_C *stochelm_mumps_new(int symmetric) {
    ZMUMPS_STRUC_C *id = calloc(1, sizeof *id);
    if (!id) MPI_Abort(MPI_COMM_WORLD, 2);
    id->comm_fortran = MPI_Comm_c2f(MPI_COMM_WORLD);
    int ranks;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    id->par = ranks < MANY_RANKS;
    id->sym = symmetric ? 2 : 0;
    id->job = -1;
    zmumps_c(id);
    /* MUMPS prints nothing. Its error codes are read instead. */
    id->icntl[0] = id->icntl[1] = id->icntl[2] = id->icntl[3] = 0;
    return id;
}

void stochelm_mumps_free(ZMUMPS_STRUC_C *id) {
    id->job = -2;
    zmumps_c(id);
    free(id);
}

/* Only the first rank has operands. MUMPS reads no pointer after the call. */
void stochelm_mumps_run(ZMUMPS_STRUC_C *id, int job, int size, int32_t *steps, int64_t entries,
                        int32_t *rows, int32_t *columns, ZMUMPS_COMPLEX *values, int sides,
                        ZMUMPS_COMPLEX *rhs) {
    if (steps) id->n = size, id->nnz = entries;
    if (rhs) id->nrhs = sides, id->lrhs = id->n;
    id->perm_in = steps, id->irn = rows, id->jcn = columns, id->a = values, id->rhs = rhs;
    id->job = job;
    zmumps_c(id);
    id->perm_in = id->irn = id->jcn = NULL;
    id->a = id->rhs = NULL;
}

/* The arrays of settings and results. They count from 1, as in the MUMPS manual. */
int32_t *stochelm_mumps_icntl(ZMUMPS_STRUC_C *id, int index) { return &id->icntl[index - 1]; }
double *stochelm_mumps_cntl(ZMUMPS_STRUC_C *id, int index) { return &id->cntl[index - 1]; }
int32_t stochelm_mumps_info(ZMUMPS_STRUC_C *id, int index) { return id->info[index - 1]; }
int32_t stochelm_mumps_infog(ZMUMPS_STRUC_C *id, int index) { return id->infog[index - 1]; }
double stochelm_mumps_rinfog(ZMUMPS_STRUC_C *id, int index) { return id->rinfog[index - 1]; }
