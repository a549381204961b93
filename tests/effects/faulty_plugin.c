/* A LADSPA plugin that halves its input. Compile it with -DLABEL='"name"', and with one of ON_LOAD, ON_DESCRIBE,
 * ON_START and ON_SOUND defined as a statement to give it a fault there. */
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#ifndef ON_LOAD
#define ON_LOAD
#endif
#ifndef ON_DESCRIBE
#define ON_DESCRIBE
#endif
#ifndef ON_START
#define ON_START
#endif
#ifndef ON_SOUND
#define ON_SOUND
#endif

int alive; /* instances that have not been cleaned up */

__attribute__((constructor)) static void load(void) { ON_LOAD; }

static void *instantiate(const void *descriptor, unsigned long rate) {
    ON_START;
    alive++;
    return calloc(2, sizeof(float *));
}

static void connect_port(void *ports, unsigned long port, float *data) { ((float **)ports)[port] = data; }

static void run(void *ports, unsigned long frames) {
    float *in = ((float **)ports)[0], *out = ((float **)ports)[1];
    for (unsigned long i = 0; i < frames; i++) {
        if (in[i] != 0) { ON_SOUND; }
        out[i] = in[i] / 2;
    }
}

static void cleanup(void *ports) {
    alive--;
    free(ports);
}

static const int kinds[] = {8 | 1, 8 | 2};
static const char *const names[] = {"In", "Out"};
static const struct { int hints; float low, high; } ranges[2];
static const struct {
    unsigned long id;
    const char *label;
    int properties;
    const char *name, *maker, *copyright;
    unsigned long port_count;
    const void *kinds, *names, *ranges, *data;
    void *instantiate, *connect_port, *activate, *run, *run_adding, *set_run_adding_gain, *deactivate, *cleanup;
} descriptor = {7, LABEL, 0, "Half", "", "None", 2, kinds, names, ranges, 0, instantiate, connect_port, 0, run, 0, 0, 0,
                cleanup};

const void *ladspa_descriptor(unsigned long index) {
    ON_DESCRIBE;
    return index ? 0 : &descriptor;
}
