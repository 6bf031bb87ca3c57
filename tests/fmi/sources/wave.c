/* A sine of the time. With a `grain` it stands for a solver with that fixed step, which stops short of the time
 * that it is given, or steps past it if the grain is negative. */
#include <math.h>

#include "core.h"

Status compute(Fmu *fmu) {
    double time = V(grain) == 0 ? fmu->now.time : V(grain) * floor(fmu->now.time / V(grain) + 1e-9);
    V(y) = sin(2 * acos(-1) * time);
    fmu->now.indicators[0] = 1;
    return OK;
}

void react(Fmu *fmu) { (void)fmu; }
