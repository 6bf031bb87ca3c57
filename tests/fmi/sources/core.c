#include "core.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRY(call) do { Status status_ = (call); if (status_ > WARNING) return status_; } while (0)
#define IN(modes) require(fmu, fmu->now.mode & (modes), __func__)

/* The longest step of the Co-Simulation solver, which is the classical Runge-Kutta method. */
static const double SUBSTEP = 2e-3;

/* A broken rule ends the process, so that no importer can recover from it and hide it. */
Status require(Fmu *fmu, bool holds, const char *rule) {
    if (holds && !fmu->is_lost) return OK;
    fprintf(stderr, "FORBIDDEN in mode %d at time %.17g: %s\n", fmu->now.mode, fmu->now.time, rule);
    _Exit(70);
}

/* The token says which abilities the model description has declared. */
Fmu *make(int version, bool is_exchange, const char *token) {
    Fmu *fmu = calloc(1, sizeof *fmu);
    *fmu = (Fmu){.version = version, .is_exchange = is_exchange};
    snprintf(fmu->token, sizeof fmu->token, "%s", token);
    fmu->can_rewind = strstr(token, "rewind");
    fmu->has_fixed_step = strstr(token, "fixed");
    fmu->now = (State){.mode = INSTANTIATED, .next_event = INFINITY, .nominal = 1};
    for (int variable = 0; variable < VARIABLE_COUNT; variable++)
        for (int i = 0; i < LONGEST_ARRAY; i++) fmu->now.values[variable][i] = VARIABLES[variable].start;
    return fmu;
}

bool has_habit(const Fmu *fmu, const char *habit) { return strstr(fmu->token, habit); }

void release(Fmu *fmu) {
    if (has_habit(fmu, "counts")) fprintf(stderr, "%ld steps, %ld restores\n", fmu->steps, fmu->restores);
    if (has_habit(fmu, "dies-last")) abort();
    require(fmu, fmu->snapshots == 0, "a snapshot has not been freed");
    require(fmu, !(fmu->now.mode & (EVENT | CONTINUOUS | STEP)), "freed before it was terminated");
    free(fmu);
}

Status move(Fmu *fmu, int from, Mode to, const char *call) {
    TRY(require(fmu, fmu->now.mode & from, call));
    fmu->now.mode = to;
    return OK;
}

static Status evaluate(Fmu *fmu) {
    Status status = compute(fmu);
    if (status == ERROR) fmu->now.mode = FAILED;
    fmu->is_lost = status == FATAL;
    return status;
}

size_t length_of(const Fmu *fmu, int variable) {
    return VARIABLES[variable].length < 0 ? 1 : (size_t)V(VARIABLES[variable].length);
}

static void check_access(Fmu *fmu, Type type, const unsigned *references, size_t count, size_t length) {
    for (size_t i = 0; i < count; i++) {
        require(fmu, references[i] < VARIABLE_COUNT, "no such reference");
        Type own = VARIABLES[references[i]].type;
        require(fmu, type == (own != ENUMERATION ? own : fmu->version == 2 ? INT32 : INT64), "the wrong type");
        require(fmu, !VARIABLES[references[i]].is_clocked || fmu->now.is_clock_active, "its clock is not active");
        length -= length_of(fmu, references[i]);
    }
    require(fmu, length == 0, "the wrong number of values");
}

Status get(Fmu *fmu, Type type, const unsigned *references, size_t count, double *values, size_t length) {
    TRY(IN(INITIALIZATION | EVENT | CONTINUOUS | STEP | STEP_FAILED | (fmu->version == 3 ? INSTANTIATED : 0)));
    TRY(require(fmu, !fmu->now.is_set_since_step, "a get after a set, with no step between"));
    check_access(fmu, type, references, count, length);
    for (size_t i = 0; i < count && fmu->version == 2 && fmu->now.mode == INITIALIZATION; i++)
        require(fmu, VARIABLES[references[i]].role != LOCAL || references[i] < 2 * STATE_COUNT, "an unknown local");
    if (fmu->now.mode & (INITIALIZATION | EVENT | CONTINUOUS) && !fmu->takes_values_for_fresh) TRY(evaluate(fmu));
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < length_of(fmu, references[i]); j++) *values++ = fmu->now.values[references[i]][j];
    return OK;
}

static int settable_in(const Fmu *fmu, const Variable *variable) {
    if (variable->role == STRUCTURAL) return CONFIGURATION;
    if (variable->role != INPUT) return variable->has_start ? INSTANTIATED | INITIALIZATION : 0;
    int modes = INITIALIZATION | EVENT | STEP | (variable->is_continuous ? CONTINUOUS : 0);
    return modes | (fmu->version == 3 ? INSTANTIATED : 0);
}

Status set(Fmu *fmu, Type type, const unsigned *references, size_t count, const double *values, size_t length) {
    check_access(fmu, type, references, count, length);
    for (size_t i = 0; i < count; i++) {
        TRY(IN(settable_in(fmu, &VARIABLES[references[i]])));
        for (size_t j = 0; j < length_of(fmu, references[i]); j++) fmu->now.values[references[i]][j] = *values++;
    }
    fmu->now.is_set_since_step = fmu->now.mode == STEP;
    fmu->now.needs_update |= fmu->now.mode == EVENT;
    return OK;
}

Status set_text(Fmu *fmu, const char *text) {
    snprintf(fmu->now.text, sizeof fmu->now.text, "%s", text);
    return IN(INSTANTIATED | INITIALIZATION);
}

static Status react_once(Fmu *fmu) {
    TRY(evaluate(fmu));
    fmu->now.needs_update = fmu->now.wants_step_event = false;
    react(fmu);
    fmu->now.is_clock_active = false;
    TRY(evaluate(fmu));
    for (int i = 0; i < INDICATOR_COUNT; i++) fmu->now.was_positive[i] = fmu->now.indicators[i] > 0;
    return OK;
}

static Status react_fully(Fmu *fmu) {
    do TRY(react_once(fmu));
    while (fmu->now.needs_update);
    return OK;
}

Status end_initialization(Fmu *fmu) {
    bool has_events = fmu->is_exchange || fmu->uses_events;
    TRY(move(fmu, INITIALIZATION, has_events ? EVENT : STEP, __func__));
    fmu->now.earliest = fmu->now.last_completed = fmu->now.time;
    fmu->now.needs_update = has_events;
    return has_events ? OK : react_fully(fmu);
}

Status begin_event(Fmu *fmu) {
    if (fmu->is_exchange) require(fmu, fmu->now.last_completed == fmu->now.time, "an event in an open step");
    fmu->now.earliest = fmu->now.time;
    fmu->now.needs_update = true;
    fmu->now.is_set_since_step = false;
    return move(fmu, fmu->uses_events ? STEP : CONTINUOUS, EVENT, __func__);
}

Status update(Fmu *fmu) {
    TRY(IN(fmu->now.ends ? 0 : EVENT));
    return react_once(fmu);
}

Status end_event(Fmu *fmu, bool is_exchange) {
    require(fmu, is_exchange == fmu->is_exchange, "a call of the other interface");
    require(fmu, !fmu->now.needs_update && !fmu->now.ends, "the event is not over");
    return move(fmu, EVENT, is_exchange ? CONTINUOUS : STEP, __func__);
}

Status set_time(Fmu *fmu, double time) {
    require(fmu, time >= fmu->now.earliest, "time goes back too far");
    require(fmu, time <= fmu->now.next_event, "time passes a time event");
    require(fmu, time <= fmu->now.stop, "time passes the stop time");
    fmu->takes_values_for_fresh = false;
    fmu->now.time = time;
    return IN(CONTINUOUS);
}

/* The states are the first variables, and their derivatives the next. */
Status set_states(Fmu *fmu, const double *states, size_t count) {
    require(fmu, count == STATE_COUNT, "the wrong number of states");
    for (size_t i = 0; i < count; i++) V(i) = states[i];
    return IN(CONTINUOUS);
}

Status get_vector(Fmu *fmu, Vector vector, double *values, size_t count) {
    TRY(IN(fmu->is_exchange ? EVENT | CONTINUOUS : 0));
    require(fmu, count == (vector == INDICATORS ? (size_t)INDICATOR_COUNT : STATE_COUNT), "the wrong length");
    fmu->takes_values_for_fresh = has_habit(fmu, "stale") && fmu->now.mode == CONTINUOUS;
    if (!fmu->takes_values_for_fresh) TRY(evaluate(fmu));
    for (size_t i = 0; i < count; i++)
        values[i] = vector == INDICATORS ? fmu->now.indicators[i]
                    : vector == NOMINALS ? fmu->now.nominal
                                         : V(i + (vector == DERIVATIVES ? STATE_COUNT : 0));
    return OK;
}

Status complete_step(Fmu *fmu) {
    TRY(IN(CONTINUOUS));
    require(fmu, fmu->now.time >= fmu->now.last_completed, "a step ends before the last one");
    fmu->now.earliest = fmax(fmu->now.earliest, fmu->now.last_completed);
    fmu->now.last_completed = fmu->now.time;
    return has_habit(fmu, "stale") ? OK : evaluate(fmu);
}

static Status integrate(Fmu *fmu, const State *from, double until) {
    static const double NODES[] = {0, 0.5, 0.5, 1}, WEIGHTS[] = {1, 2, 2, 1};
    double length = until - from->time, sums[STATE_COUNT + 1] = {0};
    fmu->now = *from;
    for (int stage = 0; stage < 4; stage++) {
        fmu->now.time = from->time + NODES[stage] * length;
        for (int i = 0; i < STATE_COUNT; i++) V(i) = from->values[i][0] + NODES[stage] * length * V(STATE_COUNT + i);
        TRY(evaluate(fmu));
        for (int i = 0; i < STATE_COUNT; i++) sums[i] += WEIGHTS[stage] * V(STATE_COUNT + i);
    }
    fmu->now.time = until;
    for (int i = 0; i < STATE_COUNT; i++) V(i) = from->values[i][0] + length * sums[i] / 6;
    return evaluate(fmu);
}

static bool is_at_event(const Fmu *fmu) {
    for (int i = 0; i < INDICATOR_COUNT; i++)
        if (fmu->now.was_positive[i] != (fmu->now.indicators[i] > 0)) return true;
    return fmu->now.time >= fmu->now.next_event;
}

/* One step of the solver, cut short at the first event. */
static Status advance(Fmu *fmu, double end) {
    const State from = fmu->now;
    double before = from.time, after = fmin(fmin(end, from.next_event), has_habit(fmu, "coarse") ? end : from.time + SUBSTEP);
    TRY(integrate(fmu, &from, after));
    if (!is_at_event(fmu)) return OK;
    for (int halving = 0; halving < 50; halving++) {
        double middle = (before + after) / 2;
        TRY(integrate(fmu, &from, middle));
        *(is_at_event(fmu) ? &after : &before) = middle;
    }
    return integrate(fmu, &from, after);
}

Status do_step(Fmu *fmu, double time, double length, bool is_final, bool *has_event) {
    State *now = &fmu->now;
    TRY(IN(now->ends ? 0 : STEP));
    require(fmu, fabs(time - now->time) < 1e-13 * (1 + time), "a step does not start where the last one ended");
    require(fmu, length > 0 && time + length <= now->stop, "a step is empty, or passes the stop time");
    require(fmu, !fmu->has_fixed_step || now->step_length == 0 || now->step_length == length, "the step varies");
    if (has_habit(fmu, "short-steps") && length > 0.02) return DISCARD;
    fmu->steps++;
    if (is_final) fmu->promised = time;
    if (has_habit(fmu, "needs-promise") && !is_final) {
        now->time = time + length;
        return OK;
    }
    now->step_length = length;
    now->is_set_since_step = *has_event = false;
    now->time = time;
    if (!fmu->uses_events) TRY(react_fully(fmu));
    while (now->time < time + length && !now->ends) {
        TRY(advance(fmu, time + length));
        if (!is_at_event(fmu)) continue;
        if (fmu->uses_events && (fmu->returns_early || now->time == time + length)) {
            *has_event = true;
            break;
        }
        TRY(react_fully(fmu));
    }
    return OK;
}

Status save(Fmu *fmu, void **snapshot) {
    TRY(IN(fmu->can_rewind ? ANY_MODE & ~FAILED : 0));
    if (has_habit(fmu, "cannot-save")) return fmu->now.mode = FAILED, ERROR;
    if (!*snapshot) {
        *snapshot = malloc(sizeof(State));
        fmu->snapshots++;
    }
    memcpy(*snapshot, &fmu->now, sizeof(State));
    return OK;
}

Status restore(Fmu *fmu, const void *snapshot) {
    if (has_habit(fmu, "cannot-restore")) return fmu->now.mode = FAILED, ERROR;
    const State before = fmu->now;
    memcpy(&fmu->now, snapshot, sizeof(State));
    fmu->restores++;
    require(fmu, fmu->now.time >= fmu->promised - 1e-12, "a state from before a promise is restored");
    if (has_habit(fmu, "keeps-next-event")) fmu->now.next_event = before.next_event;
    if (has_habit(fmu, "loses-events")) fmu->now.next_event = 1e300;
    if (has_habit(fmu, "keeps-values")) memcpy(fmu->now.values, before.values, sizeof before.values);
    return IN(ANY_MODE);
}

Status forget(Fmu *fmu, void **snapshot) {
    free(*snapshot);
    *snapshot = NULL;
    fmu->snapshots--;
    return IN(ANY_MODE);
}
