/* At each tick of its clock, it holds its input and adds that to a sum. The state integrates what is held. If it
 * is asked for the interval, that grows by `growth` with each tick. */
#include "core.h"

enum { NOT_YET_KNOWN, UNCHANGED, CHANGED };

Status compute(Fmu *fmu) {
    if (fmu->now.is_clock_active) {
        V(held) = V(u);
        V(sum) = V(earlier_sum) + V(u);
    }
    V(der_area) = V(held);
    return OK;
}

void react(Fmu *fmu) {
    if (!fmu->now.is_clock_active) return;
    V(earlier_sum) = V(sum);
    V(ticks) += 1;
    V(is_told) = false;
}

Status fmi3SetClock(Fmu *fmu, const unsigned *references, size_t count, const bool *values) {
    require(fmu, count == 1 && *references == tick && *values && !fmu->now.is_clock_active, "not a new tick");
    fmu->now.is_clock_active = fmu->now.needs_update = true;
    return move(fmu, EVENT, EVENT, __func__);
}

Status fmi3GetIntervalDecimal(Fmu *fmu, const unsigned *references, size_t count, double *intervals, int *qualifiers) {
    *intervals = V(period) + V(growth) * V(ticks);
    *qualifiers = V(ticks) >= V(last) ? NOT_YET_KNOWN : V(is_told) ? UNCHANGED : CHANGED;
    V(is_told) = true;
    return require(fmu, count == 1 && *references == tick && fmu->now.mode & (INITIALIZATION | EVENT), __func__);
}

Status fmi3GetShiftDecimal(Fmu *fmu, const unsigned *references, size_t count, double *shifts) {
    *shifts = V(shift);
    return require(fmu, count == 1 && *references == tick && fmu->now.mode == INITIALIZATION, __func__);
}
