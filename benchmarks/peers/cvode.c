/* The stiff problems of models.py with SUNDIALS CVODE (BDF), compiled right-hand sides and exact Jacobians.
 *
 * usage: cvode (robertson | CELLS) RTOL ATOL. It prints the time of the last event, and one state at the end.
 */
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>

#define UNUSED __attribute__((unused))
#define JACOBIAN_ARGUMENTS \
    UNUSED double t, UNUSED N_Vector state, UNUSED N_Vector slope, SUNMatrix matrix, UNUSED void *data, \
        UNUSED N_Vector scratch1, UNUSED N_Vector scratch2, UNUSED N_Vector scratch3

static long cells;
static double heater = 1;

static int rod(UNUSED double t, N_Vector state, N_Vector slope, UNUSED void *data) {
    const double *x = NV_DATA_S(state), rate = (double)cells * cells;
    double *dx = NV_DATA_S(slope);
    dx[0] = rate * (heater - 2 * x[0] + x[1]);
    for (long i = 1; i < cells - 1; i++) dx[i] = rate * (x[i - 1] - 2 * x[i] + x[i + 1]);
    dx[cells - 1] = rate * (x[cells - 2] - 2 * x[cells - 1]);
    return 0;
}

static int rod_jacobian(JACOBIAN_ARGUMENTS) {
    const double rate = (double)cells * cells;
    for (long i = 0; i < cells; i++) {
        double *column = SM_COLUMN_B(matrix, i);
        column[-1] = i > 0 ? rate : 0;
        column[0] = -2 * rate;
        column[1] = i < cells - 1 ? rate : 0;
    }
    return 0;
}

static int thermostat(UNUSED double t, N_Vector state, double *guard, UNUSED void *data) {
    guard[0] = NV_Ith_S(state, cells / 2) - (heater > 0 ? 0.3 : 0.2);
    return 0;
}

static int robertson(UNUSED double t, N_Vector state, N_Vector slope, UNUSED void *data) {
    const double a = NV_Ith_S(state, 0), b = NV_Ith_S(state, 1), c = NV_Ith_S(state, 2);
    NV_Ith_S(slope, 0) = -0.04 * a + 1e4 * b * c;
    NV_Ith_S(slope, 2) = 3e7 * b * b;
    NV_Ith_S(slope, 1) = -NV_Ith_S(slope, 0) - NV_Ith_S(slope, 2);
    return 0;
}

static int robertson_jacobian(JACOBIAN_ARGUMENTS) {
    const double b = NV_Ith_S(state, 1), c = NV_Ith_S(state, 2);
    const double rows[3][3] = {{-0.04, 1e4 * c, 1e4 * b}, {0.04, -1e4 * c - 6e7 * b, -1e4 * b}, {0, 6e7 * b, 0}};
    for (int entry = 0; entry < 9; entry++) SM_ELEMENT_D(matrix, entry / 3, entry % 3) = rows[entry / 3][entry % 3];
    return 0;
}

static int half_gone(UNUSED double t, N_Vector state, double *guard, UNUSED void *data) {
    guard[0] = NV_Ith_S(state, 0) - 0.5;
    return 0;
}

int main(int count, char **arguments) {
    SUNContext context;
    if (count != 4 || SUNContext_Create(NULL, &context)) return 2;
    cells = atol(arguments[1]);
    const double stop = cells ? 2 : 1e5;
    N_Vector state = N_VNew_Serial(cells ? cells : 3, context);
    N_VConst(0, state);
    NV_Ith_S(state, 0) = cells ? 0 : 1;
    SUNMatrix matrix = cells ? SUNBandMatrix(cells, 1, 1, context) : SUNDenseMatrix(3, 3, context);
    void *solver = CVodeCreate(CV_BDF, context);
    CVodeInit(solver, cells ? rod : robertson, 0, state);
    CVodeSStolerances(solver, atof(arguments[2]), atof(arguments[3]));
    CVodeSetLinearSolver(solver, (cells ? SUNLinSol_Band : SUNLinSol_Dense)(state, matrix, context), matrix);
    CVodeSetJacFn(solver, cells ? rod_jacobian : robertson_jacobian);
    CVodeRootInit(solver, 1, cells ? thermostat : half_gone);
    CVodeSetMaxNumSteps(solver, 1000000);

    double t = 0, last_event = 0;
    int outcome;
    while ((outcome = CVode(solver, stop, state, &t, CV_NORMAL)) == CV_ROOT_RETURN) {
        last_event = t;
        heater = 1 - heater;
        if (cells) CVodeReInit(solver, t, state);
    }
    printf("%.17g %.17g\n", last_event, NV_Ith_S(state, cells / 2));
    return outcome != CV_SUCCESS;
}
