/* oedbench: find the few CT projection angles that are worth measuring.
 * SPDX-License-Identifier: BSD-3-Clause
 *
 * Arrays   are row-major doubles. The caller owns them all, and the library keeps none after a call.
 * Angles   are in degrees. A design is `views` angles, and as many weights or NULL for all 1.
 * Structs  that begin with `size` may grow at their end: set it to their sizeof. Zero or NULL in a
 *          field means its default, except in oed_settings, which oed_settings_init fills in.
 *          A smaller size, from an earlier header, leaves the later fields at their defaults.
 *          The other structs never change.
 * Lengths  count a buffer's elements, and must be what the call needs.
 * Threads  may call anything at any time, on separate handles or on one.
 * A fork   leaves the child without a working library: its calls give OED_INTERNAL.
 *
 * A program that was built with this header works with every later library.
 */
#ifndef OEDBENCH_H
#define OEDBENCH_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Rises when a function or a field is added. The library's must be at least the header's. */
#define OED_API_VERSION 2
int oed_api_version(void);
/* The release, such as "1.0.0". */
const char *oed_version(void);

/* Errors */

typedef int oed_status;
enum {
    OED_OK = 0,
    OED_INVALID = 1,    /* bad input, a problem without a solution, or one too large for its memory */
    OED_BAD_HANDLE = 2, /* null, freed, or of another kind */
    OED_FAILED = 3,     /* a solve did not converge */
    OED_CANCELLED = 4,
    OED_INTERNAL = 5    /* a fault in the library, or a pointer that could not be read or written */
};

/* The cause of this thread's latest failure. It stays valid until the thread's next one. */
const char *oed_last_error(void);

/* Handles. Zero is null, and no value is given out twice. */

typedef uint64_t oed_handle;
typedef oed_handle oed_problem;
typedef oed_handle oed_jacobian;
typedef oed_handle oed_job;

/* Ends the calls that are running on a handle, with OED_CANCELLED. Later calls run as usual.
 * Call it from another thread, and not from a signal handler. */
oed_status oed_cancel(oed_handle handle);
/* Cancels likewise, and frees the handle. Handles that were made from it stay valid. Null is an error here too. */
oed_status oed_free(oed_handle handle);

/* Problems */

/* Compressed sparse rows. Columns may be in any order, and duplicates add up. */
typedef struct {
    size_t rows, columns, entries;
    const int64_t *indptr;  /* rows + 1 */
    const int64_t *indices; /* entries */
    const double *data;     /* entries */
} oed_csr;

/* Linear constraints. Without `right`, equalities take the true image's values, and inequalities 0. */
typedef struct {
    const oed_csr *matrix;
    const double *right; /* right_count × matrix->rows */
    size_t right_count;  /* 1, or the number of images */
} oed_linear;

/* The names, the meanings and the defaults are those of the command's flags. So the constraint is "box",
 * or "none" with "bayes" and with constraints of your own: equalities, inequalities, lower or upper. */
typedef struct {
    size_t size;
    const char *constraint;  /* "none", "mass", "nonneg", "box", or several with commas */
    const char *criterion;   /* "empirical", "bayes" or "d-optimal" */
    const char *prior;       /* "identity", "gradient" or "sample" */
    const char *noise_model; /* "weighted" or "dose" */
    const char *solver;      /* "auto", "batched", "schur", "dense" or "iterative" */
    double alpha, barrier, sigma, noise;
    uint64_t seed;
    size_t workers;
    uint64_t memory;    /* a budget in bytes */
    double window[2];   /* mapped to 0 and 1, and clipped; two zeros mean the images' range */
    int keep_values;    /* no window */
    int warm;           /* start each evaluation from the last, which is faster in an optimiser */
    const double *mask; /* weighs each pixel's error, and is scaled to a greatest value of 1 */
    const double *mean, *lower, *upper; /* a value for each pixel */
    const double *taken; /* angles that were measured already */
    size_t taken_count;
    const oed_csr *prior_matrix; /* L, instead of `prior` */
    oed_linear equalities;       /* Ce f = ce */
    oed_linear inequalities;     /* Ci f >= ci */
} oed_settings;

/* Sets the defaults: oed_settings_init(&settings, sizeof settings). */
oed_status oed_settings_init(oed_settings *settings, size_t size);

/* A parallel beam, or with both distances a fan beam. Lengths are in any one unit. */
typedef struct {
    size_t size;
    size_t rays;
    double pixel_size, pitch, offset, source_axis, source_detector;
} oed_geometry;

/* Creates a problem from count × height × width images. geometry and settings may be NULL. */
oed_status oed_create(const double *images, size_t count, size_t height, size_t width,
                      const oed_geometry *geometry, const oed_settings *settings, oed_problem *problem);

/* The same for any linear model, whose matrix is cut into views of rows_per_view rows.
 * `angles` names each view, and NULL names them 0, 1, 2 and so on. They have no derivative. */
oed_status oed_create_operator(const double *images, size_t count, size_t height, size_t width,
                               const oed_csr *matrix, size_t rows_per_view, const double *angles,
                               const oed_settings *settings, oed_problem *problem);

/* Sets a share of the images aside, to score a design on. The seed chooses them. */
oed_status oed_split(oed_problem problem, double share, oed_problem *training, oed_problem *held_out);

/* The same problem with another alpha, such as the one that tune_alpha has found. It shares the images. */
oed_status oed_with_alpha(oed_problem problem, double alpha, oed_problem *other);

typedef struct {
    size_t size;
    size_t count, height, width, rays; /* Of volumes, height counts the rows of all the slices, and rays all the detector's. */
    double window[2];  /* the values that a reconstruction's 0 and 1 stand for */
    size_t candidates; /* how many oed_select has by default, at most */
} oed_info;

oed_status oed_describe(oed_problem problem, oed_info *info);

/* Each image's place among those that the first problem was created from. */
oed_status oed_indices(oed_problem problem, size_t *indices, size_t length);

/* Draws count × side × side images of "rectangles", "pentagons", "shapes" or "phantom". */
oed_status oed_generate(const char *name, size_t count, size_t side, uint64_t seed, double *images, size_t length);

/* Evaluations */

/* Half the mean squared norm of the reconstructions' errors. */
oed_status oed_risk(oed_problem problem, size_t views, const double *angles, const double *weights, double *risk);

/* The risk and its exact derivatives: per degree and by weight for each view, and by alpha. Any may be NULL. */
oed_status oed_gradient(oed_problem problem, size_t views, const double *angles, const double *weights,
                        double *risk, double *by_angle, double *by_weight, double *by_alpha);

/* The count × height × width reconstructions of the problem's images. */
oed_status oed_reconstruct(oed_problem problem, size_t views, const double *angles, const double *weights,
                           double *images, size_t length);

/* Reconstructs one image from a measured sinogram of views × rays, with the problem's model and
 * settings. It holds line integrals in pixels, without the weights, and no window is applied to it. */
oed_status oed_invert(oed_problem problem, size_t views, const double *angles, const double *weights,
                      const double *sinogram, size_t sinogram_length, double *image, size_t length);

/* J, the derivative of all the reconstructions in a design's angles and weights, and in alpha. */
oed_status oed_linearize(oed_problem problem, size_t views, const double *angles, const double *weights,
                         oed_jacobian *jacobian);

/* The reconstructions less the images, at J's design. */
oed_status oed_jacobian_errors(oed_jacobian jacobian, double *images, size_t length);

/* J v. Each part of v has a value for each view of J's design, or is NULL for zeros. */
oed_status oed_jacobian_mul(oed_jacobian jacobian, const double *v_angles, const double *v_weights, double v_alpha,
                            double *images, size_t length);

/* J' w, for w of count × height × width. The results are as in oed_gradient. */
oed_status oed_jacobian_mul_trans(oed_jacobian jacobian, const double *w, size_t length,
                                  double *by_angle, double *by_weight, double *by_alpha);

/* Total variation. An "open" job with the setting "tv" makes a problem that has it, and all the calls above take that.
 * These are the same calls with its weight lambda as one more parameter. */

oed_status oed_with_tv(oed_problem problem, double tv, oed_problem *other);
oed_status oed_gradient_tv(oed_problem problem, size_t views, const double *angles, const double *weights,
                           double *risk, double *by_angle, double *by_weight, double *by_alpha, double *by_tv);
oed_status oed_jacobian_mul_tv(oed_jacobian jacobian, const double *v_angles, const double *v_weights, double v_alpha,
                               double v_tv, double *images, size_t length);
oed_status oed_jacobian_mul_trans_tv(oed_jacobian jacobian, const double *w, size_t length,
                                     double *by_angle, double *by_weight, double *by_alpha, double *by_tv);

/* Searches */

/* Called after each evaluation, on the thread of the search. Any result but 0 cancels it.
 * It must return: no exception or longjmp may leave it. */
typedef int (*oed_progress)(void *user, const char *stage, double done, double best_risk);

typedef struct {
    size_t size;
    size_t views;
    double effort;         /* in cold evaluations of the risk */
    const double *sectors; /* sector_count × 2: from and to */
    size_t sector_count;
    oed_progress progress;
    void *user;

    /* For oed_design alone. */
    int ordered, tune_alpha;

    /* For oed_select alone, which takes either views or beta. */
    const double *candidates; /* NULL means every degree, or all of an operator's views */
    size_t candidate_count;
    double beta;
    int binary;
    const char *method; /* "working-set", "paper" or "covariance" */
    const char *refit;  /* "budget", "free" or "none" */
} oed_search;

/* A design that was scored. The caller sets the two buffers, or leaves them NULL. */
typedef struct {
    double *angles, *weights;
    size_t views;
    double alpha, risk;
} oed_outcome;

/* After OED_CANCELLED it holds the best design so far, whose risk is approximate. What is not known has no views. */
typedef struct {
    size_t size;
    size_t capacity; /* of each buffer: at least the views, or with beta the candidates */
    oed_outcome best, equispaced, golden_angle;
    double objective; /* of oed_select: the risk plus beta times the weights' sum, before the refit */
    size_t evaluations;
} oed_result;

/* Places views of weight 1. */
oed_status oed_design(oed_problem problem, const oed_search *search, oed_result *result);
/* Chooses views among candidates, and weighs them. */
oed_status oed_select(oed_problem problem, const oed_search *search, oed_result *result);

/* Jobs: what the command does, from its input to its JSON object */

/* An array that takes the place of a file or a list. */
typedef struct {
    const char *name; /* "input", or a setting such as "mask", "operator", "flat" or "angles" */
    size_t dimensions;
    const size_t *shape;
    const double *values;
    const oed_csr *matrix; /* instead of the three above */
} oed_array;

/* Describes a job. Its task is one of:
 *   "plan"         the command's design; or its select, given any of candidates, beta, binary, method and refit
 *   "views"        the command's sweep views
 *   "risk"         the command's risk
 *   "project"      the command's project
 *   "reconstruct"  the command's reconstruct
 *   "locate"       the command's locate: `path` is its SCAN, and the setting or the array "part" its PART
 *   "inspect"      the command's inspect, for one scan, and otherwise as "locate"
 *   "open"         builds the problem, for oed_job_problem; the array "theta" names an operator's views
 *   "load"         reads images, with the values that are stored
 *   "generate"     the command's generate: a built-in set, or the copies of a part
 * `path` is the command's IMAGES or SINOGRAM, or NULL for the array "input".
 * `settings` is a JSON object of the command's flags, such as {"views": 5, "alpha": "auto", "window": [0, 1]}, or NULL.
 * For an input that a "load" gave, pass the "origin" of its JSON as a setting too. */
oed_status oed_job_create(const char *task, const char *path, const char *settings,
                          const oed_array *arrays, size_t array_count, oed_job *job);

/* Runs a job, once. `progress` may be NULL. After OED_CANCELLED, a plan may have its best design so far as its result. */
oed_status oed_job_run(oed_job job, oed_progress progress, void *user);

/* Copies a text of the job: "json" or "text" for the result as the command prints it, or "notices" for the lines so far.
 * Without a result, the first two are empty. Like snprintf, it writes at most `capacity` bytes, the last a zero, and
 * sets `length` to that of the whole text. `text` may be NULL if `capacity` is 0. */
oed_status oed_job_text(oed_job job, const char *part, char *text, size_t capacity, size_t *length);

/* Copies what was loaded, drawn, projected or reconstructed, or an inspection's difference. The JSON has its "shape". */
oed_status oed_job_values(oed_job job, double *values, size_t length);

/* Makes a problem of an "open" job that has run. It is oed_create with every setting of the command. */
oed_status oed_job_problem(oed_job job, int warm, oed_problem *problem);

/* Saves the result as --out does. */
oed_status oed_job_save(oed_job job, const char *out);

#ifdef __cplusplus
}
#endif
#endif
