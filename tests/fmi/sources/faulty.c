/* An integrator that misbehaves once its state is past 1. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core.h"

enum { WARNS = 1, DISCARDS, FAILS, IS_FATAL, CRASHES, EXITS, HANGS, PRINTS, ABORTS, RECURSES };

static int recurse(volatile int depth) { return depth < 0 ? 0 : recurse(depth + 1) + depth; }

Status compute(Fmu *fmu) {
    V(der_x) = V(u);
    if (V(x) <= 1) return OK;
    int fault = (int)V(how);
    if (fault == CRASHES) raise(SIGSEGV);
    if (fault == ABORTS) abort();
    if (fault == RECURSES) V(x) = recurse(0);
    if (fault == EXITS) exit(0);
    if (fault == HANGS) {
        fputs("hanging\n", stderr);
        for (int second = 0; second < 120; second++) sleep(1);
    }
    if (fault == PRINTS) puts("chatter");
    if (fault > IS_FATAL) return OK;
    bool is_silent = !fmu->logs && (fault == WARNS || has_habit(fmu, "own-categories"));
    if (!is_silent) fmu->say(fmu, (Status)fault, fmu->version == 2 ? "#r0# is past ##1" : "#0# is past ##1");
    return (Status)fault;
}

void react(Fmu *fmu) { (void)fmu; }
