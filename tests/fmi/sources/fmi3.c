/* The entry points of FMI 3 that an importer without directional derivatives needs. Clocks are in sampler.c. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "core.h"

typedef void Logger(void *environment, Status, const char *category, const char *message);

static void say(Fmu *fmu, Status status, const char *text) {
    ((Logger *)fmu->logger)(fmu->environment, status, "any", text);
}

static Fmu *instantiate(bool is_exchange, const char *token, const char *resources, bool logs, void *environment,
                        Logger *logger) {
    Fmu *fmu = make(3, is_exchange, token);
    snprintf(fmu->resources, sizeof fmu->resources, "%s", resources ? resources : "");
    fmu->environment = has_habit(fmu, "own-pointer") ? (void *)8 : environment;
    fmu->logger = (void (*)(void))logger;
    fmu->say = say;
    fmu->logs = logs;
    return fmu;
}

Fmu *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources, bool is_visible,
                                  bool logs, void *environment, Logger *logger) {
    Fmu *fmu = instantiate(true, token, resources, logs, environment, logger);
    require(fmu, *name && !is_visible, "no name");
    return fmu;
}

Fmu *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool is_visible,
                                 bool logs, bool uses_events, bool allows_early_return, const unsigned *intermediate,
                                 size_t count, void *environment, Logger *logger, void *on_update) {
    if (uses_events && strstr(token, "refuses-mode")) return NULL;
    Fmu *fmu = instantiate(false, token, resources, logs, environment, logger);
    require(fmu, *name && !is_visible && !intermediate && !count && !on_update, "intermediate update");
    require(fmu, !uses_events || strstr(token, "events"), "it has no event mode");
    fmu->uses_events = uses_events;
    fmu->returns_early = allows_early_return && strstr(token, "early");
    return fmu;
}

void fmi3FreeInstance(Fmu *fmu) { release(fmu); }

Status fmi3SetDebugLogging(Fmu *fmu, bool logs, size_t count, const char *const *categories) {
    fmu->logs = logs;
    if (has_habit(fmu, "own-categories")) return FATAL;
    return require(fmu, count == 1 && !strcmp(categories[0], "logStatusWarning"), "an undeclared category");
}

Status fmi3EnterInitializationMode(Fmu *fmu, bool has_tolerance, double tolerance, double start, bool has_stop,
                                   double stop) {
    require(fmu, !has_tolerance || (tolerance > 0 && !fmu->is_exchange), "the tolerance");
    fmu->now.time = start;
    fmu->now.stop = has_stop ? stop : INFINITY;
    return move(fmu, INSTANTIATED, INITIALIZATION, __func__);
}

Status fmi3EnterConfigurationMode(Fmu *fmu) { return move(fmu, INSTANTIATED, CONFIGURATION, __func__); }
Status fmi3ExitConfigurationMode(Fmu *fmu) { return move(fmu, CONFIGURATION, INSTANTIATED, __func__); }

Status fmi3GetNumberOfEventIndicators(Fmu *fmu, size_t *count) {
    *count = INDICATOR_COUNT;
    return require(fmu, fmu->is_exchange, __func__);
}

Status fmi3ExitInitializationMode(Fmu *fmu) { return end_initialization(fmu); }
Status fmi3Terminate(Fmu *fmu) { return move(fmu, EVENT | CONTINUOUS | STEP, TERMINATED, __func__); }

#define ACCESSORS(Name, Native, TYPE) \
    Status fmi3Get##Name(Fmu *fmu, const unsigned *references, size_t count, Native *natives, size_t length) { \
        double values[VARIABLE_COUNT * LONGEST_ARRAY] = {0}; \
        Status status = get(fmu, TYPE, references, count, values, length); \
        for (size_t i = 0; i < length; i++) natives[i] = (Native)values[i]; \
        return status; \
    } \
    Status fmi3Set##Name(Fmu *fmu, const unsigned *references, size_t count, const Native *natives, size_t length) { \
        double values[VARIABLE_COUNT * LONGEST_ARRAY] = {0}; \
        for (size_t i = 0; i < length; i++) values[i] = (double)natives[i]; \
        return set(fmu, TYPE, references, count, values, length); \
    }
ACCESSORS(Float64, double, FLOAT64)
ACCESSORS(Float32, float, FLOAT32)
ACCESSORS(Int8, int8_t, INT8)
ACCESSORS(UInt16, uint16_t, UINT16)
ACCESSORS(Int32, int32_t, INT32)
ACCESSORS(Int64, int64_t, INT64)
ACCESSORS(Boolean, bool, BOOLEAN)

Status fmi3SetString(Fmu *fmu, const unsigned *references, size_t count, const char *const *texts, size_t length) {
    require(fmu, count == 1 && length == 1 && VARIABLES[*references].type == STRING, "not a string");
    return set_text(fmu, *texts);
}

Status fmi3GetFMUState(Fmu *fmu, void **snapshot) { return save(fmu, snapshot); }
Status fmi3SetFMUState(Fmu *fmu, void *snapshot) { return restore(fmu, snapshot); }
Status fmi3FreeFMUState(Fmu *fmu, void **snapshot) { return forget(fmu, snapshot); }

Status fmi3EnterEventMode(Fmu *fmu) { return begin_event(fmu); }
Status fmi3EnterContinuousTimeMode(Fmu *fmu) { return end_event(fmu, true); }
Status fmi3EnterStepMode(Fmu *fmu) { return end_event(fmu, false); }
Status fmi3SetTime(Fmu *fmu, double time) { return set_time(fmu, time); }
Status fmi3SetContinuousStates(Fmu *fmu, const double *x, size_t n) { return set_states(fmu, x, n); }
Status fmi3GetContinuousStates(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, STATES, x, n); }
Status fmi3GetContinuousStateDerivatives(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, DERIVATIVES, x, n); }
Status fmi3GetEventIndicators(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, INDICATORS, x, n); }
Status fmi3GetNominalsOfContinuousStates(Fmu *fmu, double *x, size_t n) { return get_vector(fmu, NOMINALS, x, n); }

Status fmi3UpdateDiscreteStates(Fmu *fmu, bool *needs_update, bool *ends, bool *new_nominals, bool *new_states,
                                bool *has_time, double *time) {
    Status status = update(fmu);
    *needs_update = fmu->now.needs_update;
    *ends = fmu->now.ends;
    *new_nominals = *new_states = fmu->is_exchange;
    *has_time = isfinite(fmu->now.next_event);
    *time = fmu->now.next_event;
    return status;
}

Status fmi3CompletedIntegratorStep(Fmu *fmu, bool is_final, bool *wants_event, bool *ends) {
    (void)is_final;
    Status status = complete_step(fmu);
    *wants_event = fmu->now.wants_step_event;
    *ends = fmu->now.ends;
    return status;
}

Status fmi3DoStep(Fmu *fmu, double time, double length, bool is_final, bool *has_event, bool *ends, bool *is_early,
                  double *reached) {
    const State before = fmu->now;
    Status status = do_step(fmu, time, length, is_final, has_event);
    if (status == DISCARD) fmu->now = before;
    *ends = fmu->now.ends;
    *is_early = fmu->returns_early && fmu->now.time < time + length;
    *reached = fmu->now.time + 0.001 * (has_habit(fmu, "says-ahead") - has_habit(fmu, "says-behind"));
    return status;
}
