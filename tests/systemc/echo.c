/* A plant with no state, for the model `kinds`: it echoes each port under the prefix `re_`. The built-in
 * plant has no integer ports. It takes the flags `--listen ADDRESS`. */

#include <hybridge.h>
#include <stdio.h>

enum { SIGNALS = 6, PORTS = 9 };
static const struct {
    const char *name, *echo;
    hybridge_type type;
} ports[PORTS] = {
    {"real", "re_real", HYBRIDGE_REAL},        {"flag", "re_flag", HYBRIDGE_BOOLEAN},
    {"gear", "re_gear", HYBRIDGE_INTEGER},     {"word", "re_word", HYBRIDGE_INTEGER},
    {"nibble", "re_nibble", HYBRIDGE_INTEGER}, {"big", "re_big", HYBRIDGE_INTEGER},
    {"pure", "re_pure", HYBRIDGE_PURE},        {"sized", "re_sized", HYBRIDGE_INTEGER},
    {"count", "re_count", HYBRIDGE_INTEGER},
};

int main(int argc, char *argv[]) {
    hybridge_session *session;
    hybridge_status status;
    hybridge_tag goal;
    const char *bound;
    hybridge_create(HYBRIDGE_CONTINUOUS, "echo", &session);
    for (int port = 0; port < PORTS; port++) {
        const hybridge_port_kind input = port < SIGNALS ? HYBRIDGE_INPUT_SIGNAL : HYBRIDGE_INPUT_EVENT;
        const hybridge_port_kind output = port < SIGNALS ? HYBRIDGE_OUTPUT_SIGNAL : HYBRIDGE_OUTPUT_EVENT;
        hybridge_add_port(session, ports[port].name, input, ports[port].type, NULL, NULL);
        hybridge_add_port(session, ports[port].echo, output, ports[port].type, NULL, NULL);
    }
    if (hybridge_listen(session, argv[argc - 1], &bound) != HYBRIDGE_OK) return 2;
    printf("listening on %s\n", bound);
    fflush(stdout);
    hybridge_accept(session);
    while ((status = hybridge_next_goal(session, &goal)) == HYBRIDGE_OK) {
        double values[SIGNALS], value;
        size_t count, index;
        hybridge_read_signals(session, 0, SIGNALS, values);
        hybridge_write_signals(session, 0, SIGNALS, values);
        hybridge_count_events(session, &count);
        for (size_t nth = 0; nth < count; nth++) {
            hybridge_read_event(session, nth, &index, &value);
            hybridge_emit(session, index, value);
        }
        hybridge_arrive(session, goal.ticks, 0);
    }
    fprintf(stderr, "%s: %s\n", hybridge_status_name(status), hybridge_last_error());
    hybridge_destroy(session);
    return status < 0;
}
