/* Prints the plan of two views for a file or a built-in set, as `oedbench design IMAGES --views 2 --json` does. */
#include <stdio.h>

#include <oedbench.h>

int main(int argc, char **argv) {
    static char json[1 << 16];
    oed_job job;
    if (oed_job_create("plan", argc > 1 ? argv[1] : "rectangles", "{\"views\": 2}", NULL, 0, &job) != OED_OK ||
        oed_job_run(job, NULL, NULL) != OED_OK || oed_job_text(job, "json", json, sizeof json, NULL) != OED_OK) {
        fprintf(stderr, "oedbench: %s\n", oed_last_error());
        return 2;
    }
    fputs(json, stdout);
    return oed_free(job);
}
