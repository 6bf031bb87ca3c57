/* A first-order lag, beside a gain with direct feedthrough. */
#include "core.h"

Status compute(Fmu *fmu) {
    V(der_x) = (V(u) - V(x)) / V(tau);
    V(y) = V(x);
    V(direct) = V(gain) * V(u);
    V(body_v_1) = 2 * V(x);
    fmu->now.nominal = V(nominal);
    return OK;
}

void react(Fmu *fmu) { (void)fmu; }
