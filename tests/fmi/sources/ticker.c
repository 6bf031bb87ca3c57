/* Time events, after each of which `echo` takes a round for every unit that it lags behind `count`. Its state is
 * an angle that it wraps in a step event. */
#include <math.h>

#include "core.h"

Status compute(Fmu *fmu) {
    V(der_angle) = V(speed);
    fmu->now.wants_step_event = V(angle) > 1;
    return OK;
}

void react(Fmu *fmu) {
    State *now = &fmu->now;
    if (isinf(now->next_event)) {
        now->next_event = now->time + V(period);
    } else if (now->time >= now->next_event) {
        V(count) += 2;
        now->next_event += V(period);
    } else if (V(echo) < V(count)) {
        V(echo) += 1;
    }
    V(turns) += floor(V(angle));
    V(angle) -= floor(V(angle));
    now->needs_update = V(echo) < V(count) || (V(spins) && V(count) > 0);
    now->ends = V(echo) >= V(last);
}
