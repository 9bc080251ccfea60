/* Places five views for the built-in pentagons, and scores them on images that the search has not seen.
 *
 *     make lib
 *     cc docs/examples/c/design.c -Ilib -Llib -loedbench -Wl,-rpath,"$PWD/lib" -o lib/design && lib/design
 */
#include <stdio.h>
#include <stdlib.h>

#include <oedbench.h>

enum { COUNT = 20, SIDE = 40, VIEWS = 5 };

static void check(oed_status status) {
    if (status != OED_OK) {
        fprintf(stderr, "oedbench: %s\n", oed_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    static double images[COUNT * SIDE * SIDE]; /* or your own */
    check(oed_generate("pentagons", COUNT, SIDE, 1, images, COUNT * SIDE * SIDE));

    oed_settings settings;
    check(oed_settings_init(&settings, sizeof settings));
    settings.constraint = "box";
    oed_problem all, training, held_out;
    check(oed_create(images, COUNT, SIDE, SIDE, NULL, &settings, &all));
    check(oed_split(all, 0.2, &training, &held_out));

    double angles[VIEWS], equispaced[VIEWS];
    oed_search search = {.size = sizeof search, .views = VIEWS};
    oed_result result = {.size = sizeof result, .capacity = VIEWS, .best.angles = angles, .equispaced.angles = equispaced};
    check(oed_design(training, &search, &result));

    double ours, theirs;
    check(oed_risk(held_out, VIEWS, angles, NULL, &ours));
    check(oed_risk(held_out, VIEWS, equispaced, NULL, &theirs));
    printf("angles:");
    for (size_t j = 0; j < result.best.views; j++) printf(" %.0f", angles[j]);
    printf("\nheld-out risk: %.4g, against %.4g for equispaced views\n", ours, theirs);

    check(oed_free(held_out));
    check(oed_free(training));
    check(oed_free(all));
    return ours < theirs ? EXIT_SUCCESS : EXIT_FAILURE;
}
