/* A ball that never comes to rest. Exporters differ in whether they put it back on the floor, and in whether
 * they shift the indicator once it has turned. */
#include "core.h"

Status compute(Fmu *fmu) {
    V(der_h) = V(v);
    V(der_v) = -V(g);
    fmu->now.indicators[0] = V(h) + (V(is_below) ? -V(hysteresis) : V(hysteresis));
    return OK;
}

void react(Fmu *fmu) {
    bool was_below = V(is_below);
    V(is_below) = fmu->now.indicators[0] <= 0;
    if (V(is_below) && !was_below) {
        V(v) *= -V(e);
        V(bounces) += 1;
        if (V(lands)) V(h) = 0;
    }
}
