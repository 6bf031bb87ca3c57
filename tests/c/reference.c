/* The reference models of `hybridge conform`.
 *
 *     reference (discrete | continuous) (connect | listen) ADDRESS [OPTION VALUE]...
 */

#include <hybridge.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static hybridge_session *session;
static uint64_t second;

static hybridge_status check(hybridge_status status) {
    if (status >= 0) return status;
    fprintf(stderr, "%s: %s\n", hybridge_status_name(status), hybridge_last_error());
    hybridge_destroy(session);
    exit(1);
}

static void add(const char *name, hybridge_port_kind kind, hybridge_type type, const char *unit) {
    check(hybridge_add_port(session, name, kind, type, unit, NULL));
}

static void meet(const char *how, const char *address) {
    if (strcmp(how, "connect") == 0) {
        check(hybridge_connect(session, address));
    } else {
        check(hybridge_listen(session, address, &address));
        printf("listening on %s\n", address);
        fflush(stdout);
        check(hybridge_accept(session));
    }
    check(hybridge_terms(session, &second, NULL));
}

static void run_controller(void) {
    const uint64_t timers[] = {1 * second, 2 * second, 60 * second};
    const uint64_t *timer = timers;
    uint64_t timeout = UINT64_MAX;
    hybridge_tag tag = {0, 0};
    double x = -1;
    check(hybridge_write_signals(session, 0, 1, &x));
    while (check(hybridge_advance(session, &tag, &tag)) == HYBRIDGE_OK) {
        size_t alarms;
        check(hybridge_read_signals(session, 0, 1, &x));
        check(hybridge_count_events(session, &alarms));
        if (tag.ticks == *timer || tag.ticks == timeout) check(hybridge_write_signals(session, 0, 1, &x));
        if (tag.ticks == *timer) timer++;
        if (tag.ticks == timeout) timeout = UINT64_MAX;
        if (alarms > 0) {
            check(hybridge_emit(session, 0, x));
            timeout = tag.ticks + 3 * second / 2;
        }
        tag = (hybridge_tag){*timer < timeout ? *timer : timeout, 0};
    }
}

static void run_plant(void) {
    enum { RATE, LEVEL };
    double x = 0, added = 0, inputs[2];
    int was_full = 1, has_fired = 0;
    uint64_t now = 0, steps = 0;
    hybridge_tag goal;
    while (check(hybridge_next_goal(session, &goal)) == HYBRIDGE_OK) {
        size_t arrivals, index;
        check(hybridge_read_signals(session, 0, 2, inputs));
        x = (has_fired ? 0 : x) + added;
        added = 0;
        check(hybridge_count_events(session, &arrivals));
        if (arrivals > 0) check(hybridge_read_event(session, 0, &index, &added));

        uint64_t span = goal.ticks - now;
        const double to_level = ceil((inputs[LEVEL] - x) / inputs[RATE] * (double)second);
        if (!was_full && to_level > 0 && to_level < (double)span) span = (uint64_t)to_level;
        x += inputs[RATE] * (double)span / (double)second;
        now += span;
        steps += span > 0;

        has_fired = x >= inputs[LEVEL] && !was_full;
        was_full = x >= inputs[LEVEL];
        if (has_fired) check(hybridge_emit(session, 0, 0));
        check(hybridge_write_signals(session, 0, 1, &x));
        check(hybridge_report_work(session, steps, 2, 3));
        check(hybridge_arrive(session, now, arrivals > 0 ? HYBRIDGE_FIRED : 0));
    }
}

int main(int argc, char *argv[]) {
    const int is_discrete = strcmp(argv[1], "discrete") == 0;
    check(hybridge_create(is_discrete ? HYBRIDGE_DISCRETE : HYBRIDGE_CONTINUOUS, "reference", &session));
    for (int index = 4; index + 1 < argc; index += 2) {
        check(hybridge_set_option(session, argv[index], argv[index + 1]));
    }
    if (is_discrete) {
        add("held", HYBRIDGE_OUTPUT_SIGNAL, HYBRIDGE_REAL, NULL);
        add("ack", HYBRIDGE_OUTPUT_EVENT, HYBRIDGE_REAL, NULL);
        add("x", HYBRIDGE_INPUT_SIGNAL, HYBRIDGE_REAL, "m");
        add("alarm", HYBRIDGE_INPUT_EVENT, HYBRIDGE_PURE, NULL);
    } else {
        add("x", HYBRIDGE_OUTPUT_SIGNAL, HYBRIDGE_REAL, NULL);
        add("full", HYBRIDGE_OUTPUT_EVENT, HYBRIDGE_PURE, NULL);
        add("rate", HYBRIDGE_INPUT_SIGNAL, HYBRIDGE_REAL, "m/s");
        add("level", HYBRIDGE_INPUT_SIGNAL, HYBRIDGE_REAL, NULL);
        add("add", HYBRIDGE_INPUT_EVENT, HYBRIDGE_REAL, NULL);
    }
    meet(argv[2], argv[3]);
    (is_discrete ? run_controller : run_plant)();
    hybridge_destroy(session);
    return 0;
}
