/* Tests what only C can get wrong or see. The Python tests cover the numbers. With an argument, it prints a risk for those. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <oedbench.h>

enum { COUNT = 4, SIDE = 16, LENGTH = COUNT * SIDE * SIDE, THREADS = 4 };

static double images[LENGTH], buffer[LENGTH];
static const double angles[] = {20.3, 71.1, 140.7};
static atomic_int passed, failed;

static void require(int ok, int line, const char *what) {
    if (!ok) fprintf(stderr, "api_test.c:%d: %s (last error: %s)\n", line, what, oed_last_error());
    ok ? passed++ : failed++;
}

#define REQUIRE(x) require(x, __LINE__, #x)
#define OK(call) REQUIRE((call) == OED_OK)
#define FAILS(call, status, text) REQUIRE((call) == (status) && strstr(oed_last_error(), text) != NULL)

static oed_problem create(void) {
    oed_problem p;
    OK(oed_create(images, COUNT, SIDE, SIDE, NULL, NULL, &p));
    return p;
}

static void test_handles(void) {
    double risk;
    oed_jacobian j;
    oed_problem p = create(), other;
    OK(oed_linearize(p, 3, angles, NULL, &j));
    FAILS(oed_risk(j, 3, angles, NULL, &risk), OED_BAD_HANDLE, "another kind");
    FAILS(oed_jacobian_errors(p, buffer, LENGTH), OED_BAD_HANDLE, "another kind");
    OK(oed_free(p));
    OK(oed_jacobian_mul(j, angles, NULL, 0, buffer, LENGTH));
    OK(oed_free(j));

    const oed_handle bad[] = {0, p, UINT64_MAX};
    const char *why[] = {"null", "freed", "never"};
    for (int k = 0; k < 3; k++) {
#define BAD(call) FAILS(call, OED_BAD_HANDLE, why[k])
        BAD(oed_free(bad[k]));
        BAD(oed_cancel(bad[k]));
        BAD(oed_describe(bad[k], NULL));
        BAD(oed_indices(bad[k], NULL, 0));
        BAD(oed_split(bad[k], 0.5, &other, &other));
        BAD(oed_with_alpha(bad[k], 1, &other));
        BAD(oed_risk(bad[k], 3, angles, NULL, &risk));
        BAD(oed_gradient(bad[k], 3, angles, NULL, NULL, NULL, NULL, NULL));
        BAD(oed_reconstruct(bad[k], 3, angles, NULL, buffer, LENGTH));
        BAD(oed_invert(bad[k], 3, angles, NULL, buffer, 1, buffer, 1));
        BAD(oed_linearize(bad[k], 3, angles, NULL, &j));
        BAD(oed_jacobian_errors(bad[k], buffer, LENGTH));
        BAD(oed_jacobian_mul(bad[k], NULL, NULL, 1, buffer, LENGTH));
        BAD(oed_jacobian_mul_trans(bad[k], buffer, LENGTH, NULL, NULL, NULL));
        BAD(oed_design(bad[k], NULL, NULL));
        BAD(oed_select(bad[k], NULL, NULL));
    }
}

static void test_arguments(void) {
    double risk, found[2];
    oed_problem p = 7;
    oed_settings settings = {0};
    FAILS(oed_create(images, COUNT, SIDE, SIDE, NULL, &settings, &p), OED_INVALID, "sizeof");
    REQUIRE(p == 0);
    FAILS(oed_settings_init(&settings, sizeof settings + 8), OED_INVALID, "as new as the header");
    FAILS(oed_create(NULL, COUNT, SIDE, SIDE, NULL, NULL, &p), OED_INVALID, "images is NULL");
    FAILS(oed_create(images, COUNT, SIDE, SIDE, NULL, NULL, NULL), OED_INVALID, "problem is NULL");
    FAILS(oed_create(images, 0, SIDE, SIDE, NULL, NULL, &p), OED_INVALID, "0 images");
    FAILS(oed_create(images, (size_t)-1, SIDE, SIDE, NULL, NULL, &p), OED_INVALID, "would take");
    FAILS(oed_create(images, 1ul << 32, 1ul << 32, 1, NULL, NULL, &p), OED_INVALID, "would take");
    FAILS(oed_generate(NULL, COUNT, SIDE, 1, buffer, LENGTH), OED_INVALID, "pentagons");
    FAILS(oed_generate("shapes", COUNT + 1, SIDE, 1, buffer, LENGTH), OED_INVALID, "needs 5×256");

    const int64_t indptr[] = {0, 2}, indices[] = {0, SIDE * SIDE};
    oed_csr matrix = {1, SIDE * SIDE, 2, indptr, indices, angles};
    FAILS(oed_create_operator(images, COUNT, SIDE, SIDE, &matrix, 1, NULL, NULL, &p), OED_INVALID, "column 256");
    FAILS(oed_create_operator(images, COUNT, SIDE, SIDE, NULL, 1, NULL, NULL, &p), OED_INVALID, "matrix is NULL");
    matrix.entries = 1;
    FAILS(oed_create_operator(images, COUNT, SIDE, SIDE, &matrix, 1, NULL, NULL, &p), OED_INVALID, "row pointers");

    p = create();
    FAILS(oed_risk(p, 0, angles, NULL, &risk), OED_INVALID, "at least one view");
    FAILS(oed_risk(p, 3, NULL, NULL, &risk), OED_INVALID, "angles is NULL");
    FAILS(oed_risk(p, 3, angles, NULL, NULL), OED_INVALID, "risk is NULL");
    FAILS(oed_reconstruct(p, 3, angles, NULL, buffer, LENGTH - 1), OED_INVALID, "needs 4×256");
    FAILS(oed_risk(p, 3, (const double *)8, NULL, &risk), OED_INTERNAL, "invalid memory address");
    oed_search search = {.size = sizeof search, .views = 3};
    oed_result result = {.size = sizeof result, .capacity = 2, .best.angles = found};
    FAILS(oed_design(p, &search, &result), OED_INVALID, "capacity is 2");
    search.views = 0, search.beta = 1;
    FAILS(oed_select(p, &search, &result), OED_INVALID, "180 views");
    FAILS(oed_design(p, &search, &result), OED_INVALID, "for oed_select");
    OK(oed_risk(p, 3, angles, NULL, &risk));
    OK(oed_free(p));
}

/* An earlier header's structs are shorter. What lies beyond them is neither read nor written. */
static void test_earlier_sizes(void) {
    oed_settings settings;
    oed_info info;
    oed_problem p, usual = create();
    double risk, want;
    memset(&settings, 0xff, sizeof settings);
    memset(&info, 0xff, sizeof info);
    OK(oed_settings_init(&settings, offsetof(oed_settings, seed)));
    REQUIRE(settings.alpha == 0.1 && settings.seed == UINT64_MAX);
    oed_geometry geometry = {offsetof(oed_geometry, pixel_size), 0, NAN, NAN, NAN, NAN, NAN};
    OK(oed_create(images, COUNT, SIDE, SIDE, &geometry, &settings, &p));
    OK(oed_risk(p, 3, angles, NULL, &risk));
    OK(oed_risk(usual, 3, angles, NULL, &want));
    REQUIRE(risk == want);
    info.size = offsetof(oed_info, rays);
    OK(oed_describe(p, &info));
    REQUIRE(info.width == SIDE && info.rays == SIZE_MAX);
    oed_search search = {.size = offsetof(oed_search, beta), .views = 2, .effort = 5, .beta = 1};
    oed_result result = {.size = offsetof(oed_result, evaluations), .capacity = 2, .evaluations = 77};
    OK(oed_design(p, &search, &result));
    REQUIRE(result.best.views == 2 && result.evaluations == 77);
    OK(oed_free(p));
    OK(oed_free(usual));
}

static int count_calls(void *user, const char *stage, double done, double risk) {
    (void)stage, (void)done, (void)risk;
    return user != (void *)1; /* a value that is no address */
}

static void test_jobs(void) {
    const size_t shape[] = {COUNT, SIDE, SIDE};
    const oed_array input = {"input", 3, shape, images, NULL};
    char text[4096], start[4];
    size_t length;
    oed_job job;
    OK(oed_job_create("plan", NULL, "{\"views\": 2, \"effort\": 9, \"sectors\": [[0, 50], [90, 140]]}", &input, 1, &job));
    OK(oed_job_text(job, "json", text, sizeof text, &length));
    REQUIRE(length == 0 && text[0] == 0);
    FAILS(oed_job_save(job, "plan"), OED_INVALID, "no result");
    OK(oed_job_run(job, count_calls, (void *)1));
    FAILS(oed_job_run(job, NULL, NULL), OED_INVALID, "only once");
    OK(oed_job_text(job, "json", text, sizeof text, &length));
    REQUIRE(length == strlen(text) && strstr(text, "\"sectors\": \"0:50,90:140\"") != NULL);
    OK(oed_job_text(job, "text", start, sizeof start, &length));
    REQUIRE(length > 100 && strcmp(start, "Ang") == 0);
    FAILS(oed_job_text(job, "report", NULL, 0, &length), OED_INVALID, "unknown part");
    FAILS(oed_job_values(job, buffer, LENGTH), OED_INVALID, "no images");
    OK(oed_free(job));

    OK(oed_job_create("load", "pentagons", "{\"count\": 4, \"size\": 16}", NULL, 0, &job));
    OK(oed_job_run(job, NULL, NULL));
    FAILS(oed_job_values(job, buffer, 1), OED_INVALID, "needs 4×256");
    OK(oed_job_values(job, buffer, LENGTH));
    REQUIRE(memcmp(buffer, images, sizeof images) == 0);
    OK(oed_free(job));

    FAILS(oed_job_create("fly", "pentagons", NULL, NULL, 0, &job), OED_INVALID, "unknown task");
    FAILS(oed_job_create("plan", NULL, NULL, NULL, 0, &job), OED_INVALID, "needs a path");
    FAILS(oed_job_create("plan", "pentagons", NULL, &input, 1, &job), OED_INVALID, "one input");
    FAILS(oed_job_create("plan", "pentagons", NULL, NULL, 1, &job), OED_INVALID, "arrays is NULL");
    FAILS(oed_job_create("plan", "pentagons", "[1]", NULL, 0, &job), OED_INVALID, "JSON object");
    FAILS(oed_job_create("plan", "pentagons", "{\"vews\": 2}", NULL, 0, &job), OED_INVALID, "unknown flag: --vews");
    REQUIRE(job == 0);
}

/* Each field of the structs means what the setting of its name does. */
static void test_structs_against_jobs(void) {
    static double ramp[SIDE * SIDE];
    static int64_t indptr[SIDE * SIDE + 1], indices[SIDE * SIDE];
    for (int k = 0; k < SIDE * SIDE; k++) ramp[k] = 0.5 + k / 300.0, indices[k] = k, indptr[k + 1] = k + 1;
    const int64_t one_row[] = {0, SIDE * SIDE};
    const oed_csr diagonal = {SIDE * SIDE, SIDE * SIDE, SIDE * SIDE, indptr, indices, ramp}, row = {1, SIDE * SIDE, SIDE * SIDE, one_row, indices, ramp};
    const size_t shape[] = {COUNT, SIDE, SIDE}, column[] = {COUNT, 1};
    const double sums[COUNT] = {30, 40, 50, 60};
    oed_settings s;
    OK(oed_settings_init(&s, sizeof s));
    s.constraint = "nonneg", s.noise_model = "dose", s.solver = "dense", s.alpha = 0.3, s.barrier = 1e-5, s.noise = 0.02, s.seed = 5;
    s.window[0] = -0.1, s.window[1] = 0.9, s.mask = s.mean = s.upper = ramp, s.taken = angles, s.taken_count = 1;
    s.prior_matrix = &diagonal, s.equalities = (oed_linear){&row, sums, COUNT}, s.inequalities.matrix = &row;
    const oed_geometry g = {sizeof g, 30, 0.5, 0.9, 1, 40, 70};
    const oed_array arrays[] = {
        {"input", 3, shape, images, NULL}, {"mask", 2, shape + 1, ramp, NULL}, {"mean", 2, shape + 1, ramp, NULL}, {"upper", 2, shape + 1, ramp, NULL},
        {"prior", 0, NULL, NULL, &diagonal}, {"ce", 0, NULL, NULL, &row}, {"ce-rhs", 2, column, sums, NULL}, {"ci", 0, NULL, NULL, &row}};
    oed_problem problems[2];
    oed_job job;
    double risks[2] = {0, 1};
    OK(oed_create(images, COUNT, SIDE, SIDE, &g, &s, &problems[0]));
    OK(oed_job_create("open", NULL,
                      "{\"constraint\": \"nonneg\", \"noise-model\": \"dose\", \"solver\": \"dense\", \"alpha\": 0.3, \"barrier\": 1e-5, \"noise\": 0.02,"
                      "\"seed\": 5, \"window\": [-0.1, 0.9], \"taken\": [20.3], \"rays\": 30, \"pixel-size\": 0.5, \"pitch\": 0.9, \"offset\": 1,"
                      "\"source-axis\": 40, \"source-detector\": 70}", arrays, 8, &job));
    FAILS(oed_job_problem(job, 0, &problems[1]), OED_INVALID, "that has run");
    OK(oed_job_run(job, NULL, NULL));
    OK(oed_job_problem(job, 0, &problems[1]));
    OK(oed_free(job));
    for (int k = 0; k < 2; k++) {
        OK(oed_risk(problems[k], 2, angles + 1, sums, &risks[k]));
        OK(oed_free(problems[k]));
    }
    REQUIRE(risks[0] == risks[1]);
}

static void *cancel(void *handle) { OK(oed_cancel(*(oed_handle *)handle)); return NULL; }
static void *release(void *handle) { OK(oed_free(*(oed_handle *)handle)); return NULL; }

struct stopper {
    oed_problem problem;
    void *(*from_another_thread)(void *);
    int calls;
};

static int stop_at_third(void *user, const char *stage, double done, double risk) {
    struct stopper *s = user;
    pthread_t thread;
    REQUIRE(strlen(stage) > 0 && done > 0 && risk > 0);
    if (++s->calls < 3 || s->from_another_thread == NULL) return s->calls == 3;
    pthread_create(&thread, NULL, s->from_another_thread, &s->problem);
    return pthread_join(thread, NULL);
}

static void test_cancel(void) {
    void *(*ways[])(void *) = {NULL, cancel, release};
    oed_problem p = create();
    for (int k = 0; k < 3; k++) {
        double found[3];
        struct stopper s = {p, ways[k], 0};
        oed_search search = {.size = sizeof search, .views = 3, .progress = stop_at_third, .user = &s};
        oed_result result = {.size = sizeof result, .capacity = 3, .best.angles = found};
        FAILS(oed_design(p, &search, &result), OED_CANCELLED, "cancelled");
        REQUIRE(s.calls == 3 && result.best.views == 3 && result.best.risk <= result.equispaced.risk);
    }
}

struct job {
    oed_problem shared;
    double alpha, own_risk, shared_risk;
};

static void *evaluate(void *argument) {
    struct job *job = argument;
    oed_settings settings;
    oed_problem p;
    char name[32];
    OK(oed_settings_init(&settings, sizeof settings));
    settings.alpha = job->alpha;
    OK(oed_create(images, COUNT, SIDE, SIDE, NULL, &settings, &p));
    snprintf(name, sizeof name, "set %g", job->alpha);
    oed_generate(name, 1, 1, 1, buffer, 1);
    for (int k = 0; k < 20; k++) {
        OK(oed_risk(p, 3, angles, NULL, &job->own_risk));
        OK(oed_risk(job->shared, 3, angles, NULL, &job->shared_risk));
    }
    REQUIRE(strstr(oed_last_error(), name) != NULL);
    OK(oed_free(p));
    return NULL;
}

static void test_threads(void) {
    pthread_t threads[THREADS];
    struct job jobs[THREADS];
    oed_problem shared = create();
    for (int k = 0; k < THREADS; k++) {
        jobs[k] = (struct job){shared, k + 1, 0, 0};
        pthread_create(&threads[k], NULL, evaluate, &jobs[k]);
    }
    for (int k = 0; k < THREADS; k++) pthread_join(threads[k], NULL);
    for (int k = 0; k < THREADS; k++) {
        struct job alone = {shared, k + 1, 0, 0};
        evaluate(&alone);
        REQUIRE(alone.own_risk == jobs[k].own_risk && alone.shared_risk == jobs[k].shared_risk);
    }
    OK(oed_free(shared));
}

static void test_fork(void) {
    oed_problem p;
    int status;
    pid_t child = fork();
    if (child == 0) {
        alarm(20);
        _exit(oed_create(images, COUNT, SIDE, SIDE, NULL, NULL, &p) != OED_INTERNAL || !strstr(oed_last_error(), "fork"));
    }
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

static double peak_mebibytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss / 1024.0;
}

/* A cycle holds over 400 KiB, so a leak of the handles would add hundreds of MiB. */
static void test_memory(void) {
    double risk, early = 0;
    for (int cycle = 0; cycle < 1200; cycle++) {
        oed_problem p = create();
        oed_jacobian j;
        OK(oed_gradient(p, 3, angles, NULL, &risk, buffer, buffer, NULL));
        OK(oed_linearize(p, 3, angles, NULL, &j));
        OK(oed_jacobian_mul(j, angles, NULL, 0, buffer, LENGTH));
        OK(oed_free(j));
        OK(oed_free(p));
        if (cycle == 199) early = peak_mebibytes();
    }
    printf("peak memory: %.1f MiB after 200 cycles, %.1f MiB after 1,000 more\n", early, peak_mebibytes());
    REQUIRE(peak_mebibytes() < early + 20);
}

int main(int argc, char **argv) {
    (void)argv;
    REQUIRE(oed_api_version() == OED_API_VERSION && strlen(oed_version()) >= 5 && *oed_last_error() == 0);
    OK(oed_generate("pentagons", COUNT, SIDE, 1, images, LENGTH));
    if (argc > 1) {
        double risk = NAN;
        OK(oed_risk(create(), 3, angles, NULL, &risk));
        printf("%.17g\n", risk);
        return failed > 0;
    }
    test_fork();
    test_memory();
    test_handles();
    test_arguments();
    test_earlier_sizes();
    test_jobs();
    test_structs_against_jobs();
    test_cancel();
    test_threads();
    printf("%d checks of the C library hold, and %d do not\n", passed, failed);
    return failed > 0;
}
