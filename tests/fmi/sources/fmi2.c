/* The entry points of FMI 2 that an importer without directional derivatives needs. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core.h"

typedef void Logger(void *environment, const char *name, Status, const char *category, const char *format, ...);
typedef struct { Logger *logger; void *(*allocate)(size_t, size_t); void (*free)(void *); void *done, *environment; } Callbacks;
typedef struct { int needs_update, ends, new_nominals, new_states, has_time; double time; } EventInfo;

/* The arguments fill every register of both classes, and spill onto the stack. */
static void say(Fmu *fmu, Status status, const char *text) {
    ((Logger *)fmu->logger)(fmu->environment, "it", status, "any", "%s [%d %.1f %ld %s %g%% %c %u]", text, -1, 2.5, 3L,
                            "four", 5.0, '6', 7u);
}

static void decode_uri(Fmu *fmu, const char *uri) {
    require(fmu, !strncmp(uri, "file:///", 8) && !strchr(uri, ' '), "the resources are not given as a URI");
    char *path = fmu->resources;
    for (uri += 7; *uri; uri++) {
        unsigned byte = (unsigned char)*uri;
        if (*uri == '%' && sscanf(uri + 1, "%2x", &byte) == 1) uri += 2;
        *path++ = (char)byte;
    }
    *path = '/';
}

Fmu *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources, const Callbacks *callbacks,
                     int is_visible, int logs) {
    Fmu *fmu = make(2, type == 0, guid);
    require(fmu, *name && !is_visible, "no name");
    callbacks->free(callbacks->allocate(1, 8));
    fmu->environment = has_habit(fmu, "own-pointer") ? (void *)8 : callbacks->environment;
    fmu->logger = (void (*)(void))callbacks->logger;
    fmu->say = say;
    fmu->logs = logs;
    decode_uri(fmu, resources);
    return fmu;
}

void fmi2FreeInstance(Fmu *fmu) { release(fmu); }

Status fmi2SetDebugLogging(Fmu *fmu, int logs, size_t count, const char *const *categories) {
    fmu->logs = logs;
    if (has_habit(fmu, "own-categories")) return FATAL;
    return require(fmu, count == 1 && !strcmp(categories[0], "logStatusWarning"), "an undeclared category");
}

Status fmi2SetupExperiment(Fmu *fmu, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    require(fmu, !has_tolerance || (tolerance > 0 && !fmu->is_exchange), "the tolerance");
    /* As exports of 20-sim 4.7 do, this forgets the parameters that were set before. */
    for (int variable = 0; variable < VARIABLE_COUNT; variable++) V(variable) = VARIABLES[variable].start;
    fmu->now.time = start;
    fmu->now.stop = has_stop ? stop : INFINITY;
    return move(fmu, INSTANTIATED, INSTANTIATED, __func__);
}

Status fmi2EnterInitializationMode(Fmu *fmu) { return move(fmu, INSTANTIATED, INITIALIZATION, __func__); }
Status fmi2ExitInitializationMode(Fmu *fmu) { return end_initialization(fmu); }
Status fmi2Terminate(Fmu *fmu) { return move(fmu, EVENT | CONTINUOUS | STEP | STEP_FAILED, TERMINATED, __func__); }

#define ACCESSORS(Name, Native, TYPE) \
    Status fmi2Get##Name(Fmu *fmu, const unsigned *references, size_t count, Native *natives) { \
        double values[VARIABLE_COUNT] = {0}; \
        Status status = get(fmu, TYPE, references, count, values, count); \
        for (size_t i = 0; i < count; i++) natives[i] = (Native)values[i]; \
        return status; \
    } \
    Status fmi2Set##Name(Fmu *fmu, const unsigned *references, size_t count, const Native *natives) { \
        double values[VARIABLE_COUNT] = {0}; \
        for (size_t i = 0; i < count; i++) values[i] = natives[i]; \
        return set(fmu, TYPE, references, count, values, count); \
    }
ACCESSORS(Real, double, FLOAT64)
ACCESSORS(Integer, int, INT32)
ACCESSORS(Boolean, int, BOOLEAN)

Status fmi2SetString(Fmu *fmu, const unsigned *references, size_t count, const char *const *texts) {
    require(fmu, count == 1 && VARIABLES[*references].type == STRING, "not a string");
    return set_text(fmu, *texts);
}

Status fmi2GetFMUstate(Fmu *fmu, void **snapshot) { return save(fmu, snapshot); }
Status fmi2SetFMUstate(Fmu *fmu, void *snapshot) { return restore(fmu, snapshot); }
Status fmi2FreeFMUstate(Fmu *fmu, void **snapshot) { return forget(fmu, snapshot); }

Status fmi2EnterEventMode(Fmu *fmu) { return begin_event(fmu); }
Status fmi2EnterContinuousTimeMode(Fmu *fmu) { return end_event(fmu, true); }
Status fmi2SetTime(Fmu *fmu, double time) { return set_time(fmu, time); }
Status fmi2SetContinuousStates(Fmu *fmu, const double *x, size_t n) { return set_states(fmu, x, n); }
Status fmi2GetContinuousStates(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, STATES, x, n); }
Status fmi2GetDerivatives(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, DERIVATIVES, x, n); }
Status fmi2GetEventIndicators(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, INDICATORS, x, n); }
Status fmi2GetNominalsOfContinuousStates(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, NOMINALS, x, n); }

Status fmi2NewDiscreteStates(Fmu *fmu, EventInfo *info) {
    Status status = update(fmu);
    const State *now = &fmu->now;
    *info = (EventInfo){now->needs_update, now->ends, true, true, isfinite(now->next_event), now->next_event};
    return status;
}

Status fmi2CompletedIntegratorStep(Fmu *fmu, int is_final, int *wants_event, int *ends) {
    (void)is_final;
    Status status = complete_step(fmu);
    *wants_event = fmu->now.wants_step_event;
    *ends = fmu->now.ends;
    return status;
}

Status fmi2DoStep(Fmu *fmu, double time, double length, int is_final) {
    bool has_event;
    Status status = do_step(fmu, time, length, is_final, &has_event);
    if (status != DISCARD && !fmu->now.ends) return status;
    fmu->now.mode = STEP_FAILED;
    return DISCARD;
}

Status fmi2GetBooleanStatus(Fmu *fmu, int kind, int *ends) {
    *ends = fmu->now.ends;
    return require(fmu, kind == 3 && fmu->now.mode == STEP_FAILED, __func__);
}

Status fmi2GetRealStatus(Fmu *fmu, int kind, double *time) {
    *time = fmu->now.time;
    return require(fmu, kind == 2 && fmu->now.mode == STEP_FAILED, __func__);
}
