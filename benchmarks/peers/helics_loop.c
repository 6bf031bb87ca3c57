/* The sampled loop as two HELICS federates in two processes, with the broker in the controller's.
 *
 * usage: helics_loop CORE_TYPE PORT STEPS. It prints the plant's x at the end.
 *
 * It is written to be as quick as HELICS allows: both federates take one time grant a step, and the plant
 * makes one fixed Runge-Kutta step with no error control and no search for crossings.
 */
#include <helics/helics.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static const double PERIOD = 0.01;
static HelicsError error;

static void check(void) {
    if (error.error_code != HELICS_OK) {
        fprintf(stderr, "HELICS: %s\n", error.message);
        exit(1);
    }
}

static HelicsFederate join(const char *name, const char *core, const char *port, HelicsBool waits) {
    char options[200];
    if (core[0] == 'i') {
        snprintf(options, sizeof options, "--federates=1 --broker_address=loop%s --name=%s%s", port, name, port);
    } else {
        snprintf(options, sizeof options, "--federates=1 --broker_address=127.0.0.1 --brokerport=%s", port);
    }
    HelicsFederateInfo info = helicsCreateFederateInfo();
    helicsFederateInfoSetCoreTypeFromString(info, core, &error);
    helicsFederateInfoSetCoreInitString(info, options, &error);
    helicsFederateInfoSetTimeProperty(info, HELICS_PROPERTY_TIME_PERIOD, PERIOD, &error);
    helicsFederateInfoSetFlagOption(info, HELICS_FLAG_UNINTERRUPTIBLE, HELICS_TRUE, &error);
    helicsFederateInfoSetFlagOption(info, HELICS_FLAG_WAIT_FOR_CURRENT_TIME_UPDATE, waits, &error);
    HelicsFederate federate = helicsCreateValueFederate(name, info, &error);
    check();
    return federate;
}

static void runge_kutta(double *x, double *v, double u) {
    const double nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
    double dx = 0, dv = 0, sum_x = 0, sum_v = 0;
    for (int stage = 0; stage < 4; stage++) {
        double at_x = *x + nodes[stage] * PERIOD * dx, at_v = *v + nodes[stage] * PERIOD * dv;
        dx = at_v;
        dv = 4 * (u - at_x) - 0.8 * at_v;
        sum_x += weights[stage] * dx;
        sum_v += weights[stage] * dv;
    }
    *x += PERIOD / 6 * sum_x;
    *v += PERIOD / 6 * sum_v;
}

static void plant(const char *core, const char *port, long steps) {
    HelicsFederate federate = join("plant", core, port, HELICS_FALSE);
    HelicsPublication output = helicsFederateRegisterGlobalPublication(federate, "x", HELICS_DATA_TYPE_DOUBLE, "", &error);
    HelicsInput input = helicsFederateRegisterSubscription(federate, "u", "", &error);
    helicsFederateEnterExecutingMode(federate, &error);
    double x = 0, v = 0;
    for (long step = 1; step <= steps; step++) {
        helicsFederateRequestTime(federate, step * PERIOD, &error);
        runge_kutta(&x, &v, helicsInputGetDouble(input, &error));
        helicsPublicationPublishDouble(output, x, &error);
        check();
    }
    printf("%.17g\n", x);
    helicsFederateFinalize(federate, &error);
}

static void controller(const char *core, const char *port, long steps) {
    HelicsFederate federate = join("controller", core, port, HELICS_TRUE);
    HelicsPublication output = helicsFederateRegisterGlobalPublication(federate, "u", HELICS_DATA_TYPE_DOUBLE, "", &error);
    HelicsInput input = helicsFederateRegisterSubscription(federate, "x", "", &error);
    helicsInputSetDefaultDouble(input, 0, &error);
    helicsFederateEnterExecutingMode(federate, &error);
    double total = 0;
    for (long step = 0; step < steps; step++) {
        double miss = 1 + sin(step * PERIOD) - helicsInputGetDouble(input, &error);
        total += miss * PERIOD;
        helicsPublicationPublishDouble(output, 0.5 * miss + 0.6 * total, &error);
        helicsFederateRequestTime(federate, (step + 1) * PERIOD, &error);
        check();
    }
    helicsFederateFinalize(federate, &error);
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    const char *core = arguments[1], *port = arguments[2];
    error = helicsErrorInitialize();
    pid_t child = fork();
    alarm(120); /* Neither process waits for ever for the other. */
    if (child == 0) {
        usleep(20000); /* A federate that finds no broker waits far longer before it tries again. */
        plant(core, port, atol(arguments[3]));
    } else {
        char name[40], options[200];
        snprintf(name, sizeof name, "loop%s", port);
        snprintf(options, sizeof options, core[0] == 'i' ? "-f 2 --local_interface=loop%s" : "-f 2 --local_interface=127.0.0.1 --port=%s", port);
        HelicsBroker broker = helicsCreateBroker(core, name, options, &error);
        check();
        controller(core, port, atol(arguments[3]));
        helicsBrokerWaitForDisconnect(broker, 5000, &error);
        waitpid(child, NULL, 0);
    }
    helicsCloseLibrary();
    return 0;
}
