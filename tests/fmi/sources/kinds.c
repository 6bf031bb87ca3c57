/* Passes on a value of each type, and reads a resource. */
#include <stdio.h>
#include <string.h>

#include "core.h"

Status compute(Fmu *fmu) {
    V(whole_out) = V(whole) + V(offset);
    V(flag_out) = !V(flag);
    V(gear_out) = V(gear);
    V(letters) = (double)strlen(fmu->now.text);
    V(narrow_out) = V(narrow) + V(tiny);
    V(single_out) = V(single);
    for (size_t i = 0; i < length_of(fmu, y); i++)
        fmu->now.values[y][i] = fmu->now.values[weights][i] * fmu->now.values[u][i];
    return OK;
}

void react(Fmu *fmu) {
    char path[sizeof fmu->resources + 32];
    snprintf(path, sizeof path, "%sdata/answer.txt", fmu->resources);
    FILE *file = fopen(path, "r");
    if (!file || fscanf(file, "%lf", &V(answer)) != 1) V(answer) = -1;
    if (file) fclose(file);
}
