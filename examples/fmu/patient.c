/* Bergman's minimal model of glycemia, with two pumps and a gut, as an FMU for Model Exchange in FMI 2.
 *
 * It stands in for what Simulink or a Modelica tool would export. Its time is in seconds, as is usual for an
 * FMU, and the rates of the model are per minute. The value references are those of modelDescription.xml. */
#include <stdlib.h>
#include <string.h>

enum {
    G, X, I, GUT, INSULIN_FLOW, GLUCOSE_FLOW, STATES,
    INSULIN_RATE = 2 * STATES, GLUCOSE_RATE, EATEN, /* the derivatives lie before these inputs */
    P1, P2, P3, N, VI, VG, GB, IB, ABSORPTION, LAG,
    SWALLOWED, VARIABLES
};

typedef struct { double v[VARIABLES]; } Patient;

static const Patient AT_START = {{
    [G] = 180, [I] = 15, [INSULIN_FLOW] = 50.0 / 3, [INSULIN_RATE] = 50.0 / 3, [P1] = 0.003, [P2] = 0.025,
    [P3] = 1.3e-5, [N] = 5.0 / 54, [VI] = 12, [VG] = 126, [GB] = 81, [IB] = 15, [ABSORPTION] = 0.02, [LAG] = 2,
}};

static void differentiate(double *v) {
    const double per_minute[STATES] = {
        [G] = -v[P1] * (v[G] - v[GB]) - v[X] * v[G] + (v[ABSORPTION] * v[GUT] + v[GLUCOSE_FLOW]) / v[VG],
        [X] = -v[P2] * v[X] + v[P3] * (v[I] - v[IB]),
        [I] = -v[N] * v[I] + v[INSULIN_FLOW] / v[VI],
        [GUT] = -v[ABSORPTION] * v[GUT],
        [INSULIN_FLOW] = (v[INSULIN_RATE] - v[INSULIN_FLOW]) / v[LAG],
        [GLUCOSE_FLOW] = (v[GLUCOSE_RATE] - v[GLUCOSE_FLOW]) / v[LAG],
    };
    for (int state = 0; state < STATES; state++) v[STATES + state] = per_minute[state] / 60;
}

/* A meal is a rise of the grams eaten so far, and lands in the gut as milligrams. */
static void swallow(double *v) {
    v[GUT] += 1000 * (v[EATEN] - v[SWALLOWED]);
    v[SWALLOWED] = v[EATEN];
}

/* The rest is the interface. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

typedef enum { OK = 0, ERROR = 3 } Status;
typedef struct { int needs_update, ends, new_nominals, new_states, has_time; double time; } EventInfo;

static Status copy(void *to, const void *from, size_t size) {
    memcpy(to, from, size);
    return OK;
}

const char *fmi2GetVersion(void) { return "2.0"; }
const char *fmi2GetTypesPlatform(void) { return "default"; }
Status fmi2Reset(Patient *p) { return copy(p, &AT_START, sizeof *p); }
void fmi2FreeInstance(Patient *p) { free(p); }

Patient *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                         const void *callbacks, int is_visible, int logs) {
    Patient *p = type == 0 ? malloc(sizeof *p) : NULL;
    if (p) fmi2Reset(p);
    return p;
}

Status fmi2GetReal(Patient *p, const unsigned *references, size_t count, double *values) {
    differentiate(p->v);
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= VARIABLES) return ERROR;
        values[i] = p->v[references[i]];
    }
    return OK;
}

Status fmi2SetReal(Patient *p, const unsigned *references, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= VARIABLES) return ERROR;
        p->v[references[i]] = values[i];
    }
    return OK;
}

Status fmi2GetContinuousStates(Patient *p, double *x, size_t n) { return copy(x, p->v, n * sizeof *x); }
Status fmi2SetContinuousStates(Patient *p, const double *x, size_t n) { return copy(p->v, x, n * sizeof *x); }

Status fmi2GetDerivatives(Patient *p, double *x, size_t n) {
    differentiate(p->v);
    return copy(x, p->v + STATES, n * sizeof *x);
}

Status fmi2GetNominalsOfContinuousStates(Patient *p, double *x, size_t n) {
    return copy(x, (double[STATES]){100, 0.001, 10, 1000, 10, 100}, n * sizeof *x);
}

Status fmi2NewDiscreteStates(Patient *p, EventInfo *info) {
    *info = (EventInfo){.new_states = p->v[EATEN] != p->v[SWALLOWED]};
    swallow(p->v);
    return OK;
}

Status fmi2CompletedIntegratorStep(Patient *p, int is_final, int *wants_event, int *ends) {
    *wants_event = *ends = 0;
    return OK;
}

Status fmi2GetFMUstate(Patient *p, Patient **saved) {
    if (!*saved) *saved = malloc(sizeof *p);
    return *saved ? copy(*saved, p, sizeof *p) : ERROR;
}

Status fmi2SetFMUstate(Patient *p, const Patient *saved) { return copy(p, saved, sizeof *p); }

Status fmi2FreeFMUstate(Patient *p, Patient **saved) {
    free(*saved);
    *saved = NULL;
    return OK;
}

Status fmi2SetDebugLogging(Patient *p, int logs, size_t count, const char *const *categories) { return OK; }
Status fmi2SetupExperiment(Patient *p, int has_tolerance, double tolerance, double start, int has_stop,
                           double stop) { return OK; }
Status fmi2SetTime(Patient *p, double time) { return OK; }
Status fmi2GetEventIndicators(Patient *p, double *x, size_t n) { return OK; }
Status fmi2EnterInitializationMode(Patient *p) { return OK; }
Status fmi2ExitInitializationMode(Patient *p) { return OK; }
Status fmi2EnterEventMode(Patient *p) { return OK; }
Status fmi2EnterContinuousTimeMode(Patient *p) { return OK; }
Status fmi2Terminate(Patient *p) { return OK; }

/* The standard wants every function to be there, also those that this FMU has no use for. */
#define UNUSED(name) Status fmi2##name(void) { return ERROR; }
UNUSED(GetInteger) UNUSED(GetBoolean) UNUSED(GetString) UNUSED(SetInteger) UNUSED(SetBoolean) UNUSED(SetString)
UNUSED(SerializedFMUstateSize) UNUSED(SerializeFMUstate) UNUSED(DeSerializeFMUstate)
UNUSED(GetDirectionalDerivative)
