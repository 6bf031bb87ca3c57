/* A strict little FMU. core.c is all that both versions share; fmi2.c and fmi3.c are their entry points.
 * A model is a file that defines `compute` and `react`, and a "variables.h" that conftest.py writes for it. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

typedef enum { OK, WARNING, DISCARD, ERROR, FATAL } Status;
typedef enum { FLOAT64, FLOAT32, INT8, UINT16, INT32, INT64, BOOLEAN, STRING, ENUMERATION, CLOCK } Type;
typedef enum { LOCAL, OUTPUT, INPUT, PARAMETER, STRUCTURAL } Role;
typedef enum {
    INSTANTIATED = 1, CONFIGURATION = 2, INITIALIZATION = 4, EVENT = 8, CONTINUOUS = 16, STEP = 32,
    STEP_FAILED = 64, TERMINATED = 128, FAILED = 256, ANY_MODE = 511
} Mode;

/* An array is as long as the variable `length` says, and a scalar has -1 there. */
typedef struct { Type type; Role role; bool is_continuous, has_start, is_clocked; double start; int length; } Variable;
#include "variables.h"

enum { LONGEST_ARRAY = 8, MOST_INDICATORS = 2 };

/* All that a snapshot holds. */
typedef struct {
    Mode mode;
    double values[VARIABLE_COUNT][LONGEST_ARRAY];
    char text[64];
    double time, stop, next_event, nominal;
    /* The time may not go back before the last event, or before the second last completed step. */
    double earliest, last_completed;
    double indicators[MOST_INDICATORS];
    bool was_positive[MOST_INDICATORS];
    bool needs_update, ends, wants_step_event, is_set_since_step, is_clock_active;
    double step_length;
} State;

typedef struct Fmu {
    State now;
    int version, snapshots;
    bool is_exchange, can_rewind, has_fixed_step, uses_events, returns_early, logs, is_lost;
    bool takes_values_for_fresh;
    long steps, restores;
    /* No state from before this time may be restored. */
    double promised;
    char resources[1024], token[128];
    void *environment;
    void (*logger)(void);
    void (*say)(struct Fmu *, Status, const char *);
} Fmu;

#define V(name) fmu->now.values[name][0]

/* The model: its outputs, derivatives and indicators, and one round of its event. */
Status compute(Fmu *fmu);
void react(Fmu *fmu);

Fmu *make(int version, bool is_exchange, const char *token);
/* Whether the token names one of the habits of real exporters, which test_habits.py lists. */
bool has_habit(const Fmu *fmu, const char *habit);
void release(Fmu *fmu);
size_t length_of(const Fmu *fmu, int variable);
Status require(Fmu *fmu, bool holds, const char *rule);
Status move(Fmu *fmu, int from, Mode to, const char *call);
Status get(Fmu *fmu, Type type, const unsigned *references, size_t count, double *values, size_t length);
Status set(Fmu *fmu, Type type, const unsigned *references, size_t count, const double *values, size_t length);
Status set_text(Fmu *fmu, const char *text);
Status end_initialization(Fmu *fmu);
Status begin_event(Fmu *fmu);
Status update(Fmu *fmu);
Status end_event(Fmu *fmu, bool is_exchange);
Status set_time(Fmu *fmu, double time);
Status set_states(Fmu *fmu, const double *states, size_t count);
typedef enum { STATES, DERIVATIVES, NOMINALS, INDICATORS } Vector;
Status get_vector(Fmu *fmu, Vector vector, double *values, size_t count);
Status complete_step(Fmu *fmu);
Status do_step(Fmu *fmu, double time, double length, bool is_final, bool *has_event);
Status save(Fmu *fmu, void **snapshot);
Status restore(Fmu *fmu, const void *snapshot);
Status forget(Fmu *fmu, void **snapshot);
