#include <stdio.h>

#include "glue.h"

static _Thread_local char last_error[2048];

void glue_set_error(const char *text) { snprintf(last_error, sizeof last_error, "%s", text); }

const char *oed_last_error(void) { return last_error; }

int oed_api_version(void) { return OED_API_VERSION; }

int glue_call_progress(const oed_search *search, const char *stage, double done, double risk) {
    return search->progress(search->user, stage, done, risk);
}
