#include <pthread.h>

#include "glue.h"

/* Not a thread-local array: Go's libraries take their thread-local storage from the little that dlopen has to spare. */
static pthread_key_t last_error;
static pthread_once_t once = PTHREAD_ONCE_INIT;

static void create_key(void) { pthread_key_create(&last_error, free); }

static char *message(void) {
    pthread_once(&once, create_key);
    return pthread_getspecific(last_error);
}

void glue_keep_error(char *text) {
    free(message());
    pthread_setspecific(last_error, text);
}

const char *oed_last_error(void) { return message() ? message() : ""; }

int oed_api_version(void) { return OED_API_VERSION; }

int glue_call_progress(const oed_search *search, const char *stage, double done, double risk) {
    return search->progress(search->user, stage, done, risk);
}
