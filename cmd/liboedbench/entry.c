/* The library's functions. Each passes its arguments on to Go, except in a forked child: that has none of the runtime's
 * threads, and could wait for one of them. */
#include <string.h>
#include <unistd.h>

#include "_cgo_export.h"

static pid_t loaded_in;

__attribute__((constructor)) static void note_process(void) { loaded_in = getpid(); }

static oed_status refuse(void) {
    glue_keep_error(strdup("the library can't be used after a fork"));
    return OED_INTERNAL;
}

#define PASS(call) { return getpid() == loaded_in ? call : refuse(); }

const char *oed_version(void) { return getpid() == loaded_in ? go_version() : ""; }

oed_status oed_cancel(oed_handle handle)
    PASS(go_cancel(handle))

oed_status oed_free(oed_handle handle)
    PASS(go_free(handle))

oed_status oed_settings_init(oed_settings *settings, size_t size)
    PASS(go_settings_init(settings, size))

oed_status oed_create(const double *images, size_t count, size_t height, size_t width, const oed_geometry *geometry,
                      const oed_settings *settings, oed_problem *problem)
    PASS(go_create(images, count, height, width, geometry, settings, problem))

oed_status oed_create_operator(const double *images, size_t count, size_t height, size_t width, const oed_csr *matrix,
                               size_t rows_per_view, const double *angles, const oed_settings *settings,
                               oed_problem *problem)
    PASS(go_create_operator(images, count, height, width, matrix, rows_per_view, angles, settings, problem))

oed_status oed_split(oed_problem problem, double share, oed_problem *training, oed_problem *held_out)
    PASS(go_split(problem, share, training, held_out))

oed_status oed_with_alpha(oed_problem problem, double alpha, oed_problem *other)
    PASS(go_with_alpha(problem, alpha, other))

oed_status oed_describe(oed_problem problem, oed_info *info)
    PASS(go_describe(problem, info))

oed_status oed_indices(oed_problem problem, size_t *indices, size_t length)
    PASS(go_indices(problem, indices, length))

oed_status oed_generate(const char *name, size_t count, size_t side, uint64_t seed, double *images, size_t length)
    PASS(go_generate(name, count, side, seed, images, length))

oed_status oed_risk(oed_problem problem, size_t views, const double *angles, const double *weights, double *risk)
    PASS(go_risk(problem, views, angles, weights, risk))

oed_status oed_gradient(oed_problem problem, size_t views, const double *angles, const double *weights, double *risk,
                        double *by_angle, double *by_weight, double *by_alpha)
    PASS(go_gradient(problem, views, angles, weights, risk, by_angle, by_weight, by_alpha, NULL))

oed_status oed_gradient_tv(oed_problem problem, size_t views, const double *angles, const double *weights, double *risk,
                           double *by_angle, double *by_weight, double *by_alpha, double *by_tv)
    PASS(go_gradient(problem, views, angles, weights, risk, by_angle, by_weight, by_alpha, by_tv))

oed_status oed_reconstruct(oed_problem problem, size_t views, const double *angles, const double *weights,
                           double *images, size_t length)
    PASS(go_reconstruct(problem, views, angles, weights, images, length))

oed_status oed_invert(oed_problem problem, size_t views, const double *angles, const double *weights,
                      const double *sinogram, size_t sinogram_length, double *image, size_t length)
    PASS(go_invert(problem, views, angles, weights, sinogram, sinogram_length, image, length))

oed_status oed_linearize(oed_problem problem, size_t views, const double *angles, const double *weights,
                         oed_jacobian *jacobian)
    PASS(go_linearize(problem, views, angles, weights, jacobian))

oed_status oed_jacobian_errors(oed_jacobian jacobian, double *images, size_t length)
    PASS(go_jacobian_errors(jacobian, images, length))

oed_status oed_jacobian_mul(oed_jacobian jacobian, const double *v_angles, const double *v_weights, double v_alpha,
                            double *images, size_t length)
    PASS(go_jacobian_mul(jacobian, v_angles, v_weights, v_alpha, 0, images, length))

oed_status oed_jacobian_mul_tv(oed_jacobian jacobian, const double *v_angles, const double *v_weights, double v_alpha,
                               double v_tv, double *images, size_t length)
    PASS(go_jacobian_mul(jacobian, v_angles, v_weights, v_alpha, v_tv, images, length))

oed_status oed_jacobian_mul_trans(oed_jacobian jacobian, const double *w, size_t length, double *by_angle,
                                  double *by_weight, double *by_alpha)
    PASS(go_jacobian_mul_trans(jacobian, w, length, by_angle, by_weight, by_alpha, NULL))

oed_status oed_jacobian_mul_trans_tv(oed_jacobian jacobian, const double *w, size_t length, double *by_angle,
                                     double *by_weight, double *by_alpha, double *by_tv)
    PASS(go_jacobian_mul_trans(jacobian, w, length, by_angle, by_weight, by_alpha, by_tv))

oed_status oed_with_tv(oed_problem problem, double tv, oed_problem *other)
    PASS(go_with_tv(problem, tv, other))

oed_status oed_design(oed_problem problem, const oed_search *search, oed_result *result)
    PASS(go_design(problem, search, result))

oed_status oed_select(oed_problem problem, const oed_search *search, oed_result *result)
    PASS(go_select(problem, search, result))

oed_status oed_job_create(const char *task, const char *path, const char *settings, const oed_array *arrays,
                          size_t array_count, oed_job *job)
    PASS(go_job_create(task, path, settings, arrays, array_count, job))

/* `user` may be any value, which Go could not hold as a pointer. So it travels in a struct. */
oed_status oed_job_run(oed_job job, oed_progress progress, void *user)
    PASS(go_job_run(job, (&(oed_search){.progress = progress, .user = user})))

oed_status oed_job_text(oed_job job, const char *part, char *text, size_t capacity, size_t *length)
    PASS(go_job_text(job, part, text, capacity, length))

oed_status oed_job_values(oed_job job, double *values, size_t length)
    PASS(go_job_values(job, values, length))

oed_status oed_job_problem(oed_job job, int warm, oed_problem *problem)
    PASS(go_job_problem(job, warm, problem))

oed_status oed_job_save(oed_job job, const char *out)
    PASS(go_job_save(job, out))
