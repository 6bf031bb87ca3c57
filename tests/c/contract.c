/* What hybridge.h promises of mistakes and early ends. Both sides are here, the plant on a thread.
 *
 *     contract ADDRESS
 */

#define _POSIX_C_SOURCE 200809L
#include <hybridge.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define REQUIRE(condition)                                                                      \
    do {                                                                                        \
        if (!(condition)) {                                                                     \
            fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, hybridge_last_error()); \
            exit(1);                                                                            \
        }                                                                                       \
    } while (0)
#define OK(call) REQUIRE((call) == HYBRIDGE_OK)
#define FAILS(kind, text, call) \
    REQUIRE((call) == HYBRIDGE_ERROR_##kind && strstr(hybridge_last_error(), text))

static const char *address;
static hybridge_session *controller, *plant;
static hybridge_tag now, goal;

static hybridge_session *make(hybridge_role role) {
    hybridge_session *session;
    OK(hybridge_create(role, "contract", &session));
    return session;
}

static void names_statuses(void) {
    const struct {
        hybridge_status status;
        const char *name;
    } rows[] = {
        {HYBRIDGE_OK, "ok"},
        {HYBRIDGE_FINISHED, "finished"},
        {HYBRIDGE_ERROR_ARGUMENT, "argument"},
        {HYBRIDGE_ERROR_ORDER, "order"},
        {HYBRIDGE_ERROR_INTERNAL, "internal"},
        {HYBRIDGE_ERROR_REFUSED, "refused"},
        {HYBRIDGE_ERROR_PEER, "peer"},
        {HYBRIDGE_ERROR_PROTOCOL, "protocol"},
        {HYBRIDGE_ERROR_INTERRUPTED, "interrupted"},
        {HYBRIDGE_ERROR_ZENO, "zeno"},
        {HYBRIDGE_ERROR_CAUSALITY_LOOP, "causality_loop"},
        {HYBRIDGE_ERROR_SOLVER, "solver"},
        {HYBRIDGE_ERROR_MODEL, "model"},
        {-99, "unknown"},
    };
    for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
        REQUIRE(strcmp(hybridge_status_name(rows[row].status), rows[row].name) == 0);
    }
    REQUIRE(strcmp(hybridge_last_error(), "") == 0);
}

static void refuses_a_null_session(void) {
    size_t size;
    double value = 0;
    const hybridge_status statuses[] = {
        hybridge_create(HYBRIDGE_DISCRETE, "a", NULL),
        hybridge_set_option(NULL, "stop", "1"),
        hybridge_add_port(NULL, "a", HYBRIDGE_INPUT_SIGNAL, HYBRIDGE_REAL, NULL, NULL),
        hybridge_connect(NULL, address),
        hybridge_listen(NULL, address, NULL),
        hybridge_accept(NULL),
        hybridge_terms(NULL, NULL, NULL),
        hybridge_read_signals(NULL, 0, 1, &value),
        hybridge_write_signals(NULL, 0, 1, &value),
        hybridge_count_events(NULL, &size),
        hybridge_read_event(NULL, 0, &size, &value),
        hybridge_emit(NULL, 0, 0),
        hybridge_advance(NULL, NULL, &now),
        hybridge_finish(NULL),
        hybridge_next_goal(NULL, &goal),
        hybridge_arrive(NULL, 0, 0),
        hybridge_report_work(NULL, 0, 0, 0),
        hybridge_poll(NULL),
        hybridge_abort(NULL, HYBRIDGE_ERROR_MODEL, "a", NULL),
    };
    for (size_t call = 0; call < sizeof statuses / sizeof *statuses; call++) {
        FAILS(ARGUMENT, "`session` is NULL", statuses[call]);
    }
    hybridge_interrupt(NULL);
    hybridge_destroy(NULL);
}

static void refuses_bad_setup(void) {
    hybridge_session *session = make(HYBRIDGE_DISCRETE);
    double value;
    FAILS(ARGUMENT, "no role", hybridge_create(0, "a", &session));
    FAILS(ARGUMENT, "`name` is NULL", hybridge_create(HYBRIDGE_DISCRETE, NULL, &session));
    FAILS(ARGUMENT, "did you mean `stop`", hybridge_set_option(session, "stpo", "1"));
    FAILS(ARGUMENT, "`value` is NULL", hybridge_set_option(session, "stop", NULL));
    FAILS(ARGUMENT, "a time such as", hybridge_set_option(session, "stop", "-1 s"));
    FAILS(ARGUMENT, "power of ten", hybridge_set_option(session, "resolution", "2 ns"));
    FAILS(ARGUMENT, "continuous side", hybridge_set_option(session, "event-lateness", "1"));
    FAILS(ARGUMENT, "true or false", hybridge_set_option(session, "insecure", "maybe"));
    FAILS(ARGUMENT, "not UTF-8", hybridge_add_port(session, "\xff", 1, 1, NULL, NULL));
    FAILS(ARGUMENT, "no kind", hybridge_add_port(session, "a", 9, 1, NULL, NULL));
    FAILS(ARGUMENT, "no type", hybridge_add_port(session, "a", 1, 9, NULL, NULL));
    FAILS(ARGUMENT, "no address", hybridge_connect(session, "unix:"));
    FAILS(ARGUMENT, "no kind of failure", hybridge_abort(session, HYBRIDGE_OK, "a", NULL));
    FAILS(ORDER, "neither connected", hybridge_accept(session));
    FAILS(ORDER, "neither connected", hybridge_advance(session, NULL, &now));
    FAILS(ORDER, "neither connected", hybridge_terms(session, NULL, NULL));
    FAILS(ORDER, "no inputs yet", hybridge_read_signals(session, 0, 1, &value));
    OK(hybridge_listen(session, address, NULL));
    FAILS(ORDER, "listening", hybridge_listen(session, address, NULL));
    FAILS(ORDER, "listening", hybridge_set_option(session, "insecure", "true"));
    OK(hybridge_set_option(session, "stop", "1"));
    hybridge_destroy(session);
}

static void *interrupt_once_busy(void *session) {
    /* An option can be set until the other thread is inside its call. */
    while (hybridge_set_option(session, "stop", "1") == HYBRIDGE_OK) {
        nanosleep(&(struct timespec){0, 1000000}, NULL);
    }
    REQUIRE(strstr(hybridge_last_error(), "another call"));
    hybridge_interrupt(session);
    return NULL;
}

static void interrupts_a_wait(void) {
    pthread_t thread;
    hybridge_status status;
    hybridge_session *session = make(HYBRIDGE_CONTINUOUS);
    OK(hybridge_listen(session, address, NULL));
    pthread_create(&thread, NULL, interrupt_once_busy, session);
    while ((status = hybridge_accept(session)) == HYBRIDGE_ERROR_ORDER) continue;
    FAILS(INTERRUPTED, "interrupted", status);
    pthread_join(thread, NULL);
    hybridge_destroy(session);
}

/* ---- Runs of 10 ticks. Each case is a script for each side. ---- */

typedef void script(void);

static void *play_plant(void *part) {
    OK(hybridge_accept(plant));
    (*(script **)part)();
    hybridge_destroy(plant);
    return NULL;
}

static void play(script *discrete, script *continuous) {
    pthread_t thread;
    const char *bound;
    size_t index;
    controller = make(HYBRIDGE_DISCRETE);
    plant = make(HYBRIDGE_CONTINUOUS);
    OK(hybridge_set_option(controller, "resolution", "1 ms"));
    OK(hybridge_set_option(plant, "stop", "0.01"));
    OK(hybridge_add_port(controller, "gain", HYBRIDGE_OUTPUT_SIGNAL, HYBRIDGE_REAL, NULL, NULL));
    OK(hybridge_add_port(controller, "kick", HYBRIDGE_OUTPUT_EVENT, HYBRIDGE_INTEGER, NULL, NULL));
    OK(hybridge_add_port(controller, "on", HYBRIDGE_OUTPUT_SIGNAL, HYBRIDGE_BOOLEAN, NULL, &index));
    REQUIRE(index == 1);
    OK(hybridge_add_port(plant, "on", HYBRIDGE_INPUT_SIGNAL, HYBRIDGE_ANY, NULL, NULL));
    OK(hybridge_add_port(plant, "kick", HYBRIDGE_INPUT_EVENT, HYBRIDGE_REAL, NULL, NULL));
    OK(hybridge_listen(plant, address, &bound));
    pthread_create(&thread, NULL, play_plant, &continuous);
    OK(hybridge_connect(controller, bound));
    discrete();
    hybridge_destroy(controller);
    pthread_join(thread, NULL);
}

static void expect_goal(uint64_t ticks, uint32_t microstep) {
    OK(hybridge_next_goal(plant, &goal));
    REQUIRE(goal.ticks == ticks && goal.microstep == microstep);
}

static void start_plant(void) {
    expect_goal(0, 0);
    OK(hybridge_arrive(plant, 0, 0));
}

static void clumsy_controller(void) {
    uint64_t second, stop;
    size_t index;
    double values[] = {7, 0.5};
    OK(hybridge_terms(controller, &second, &stop));
    REQUIRE(second == 1000 && stop == 10);
    FAILS(ORDER, "not begun", hybridge_emit(controller, 0, 1));
    FAILS(ORDER, "as the discrete side", hybridge_next_goal(controller, &goal));
    FAILS(ORDER, "in a run", hybridge_add_port(controller, "late", 1, 1, NULL, NULL));
    FAILS(ARGUMENT, "`now` is NULL", hybridge_advance(controller, NULL, NULL));
    OK(hybridge_advance(controller, NULL, &now));
    FAILS(ARGUMENT, "after the present", hybridge_advance(controller, &now, &now));
    FAILS(ARGUMENT, "`on` is of type boolean", hybridge_write_signals(controller, 0, 2, values));
    FAILS(ARGUMENT, "output signals is 2", hybridge_write_signals(controller, 1, 2, values));
    FAILS(ARGUMENT, "output signals is 2", hybridge_write_signals(controller, 1, SIZE_MAX, values));
    FAILS(ARGUMENT, "`values` is NULL", hybridge_write_signals(controller, 0, 1, NULL));
    FAILS(ARGUMENT, "input signals is 0", hybridge_read_signals(controller, 0, 1, values));
    FAILS(ARGUMENT, "events present is 0", hybridge_read_event(controller, 0, &index, NULL));
    FAILS(ARGUMENT, "output events is 1", hybridge_emit(controller, 1, 0));
    FAILS(ARGUMENT, "of type integer", hybridge_emit(controller, 0, NAN));
    OK(hybridge_read_signals(controller, 0, 0, NULL));
    OK(hybridge_write_signals(controller, 1, 1, &(double){1}));
    OK(hybridge_emit(controller, 0, 3));
    OK(hybridge_emit(controller, 0, 3));
    FAILS(ARGUMENT, "twice", hybridge_emit(controller, 0, 4));
    OK(hybridge_advance(controller, &(hybridge_tag){8, 3}, &now));
    REQUIRE(now.ticks == 8 && now.microstep == 3);
    OK(hybridge_advance(controller, &(hybridge_tag){11, 0}, &now));
    REQUIRE(now.ticks == 10 && now.microstep == 1);
    REQUIRE(hybridge_advance(controller, NULL, &now) == HYBRIDGE_FINISHED);
    FAILS(ORDER, "has ended", hybridge_advance(controller, NULL, &now));
    FAILS(ORDER, "has ended", hybridge_write_signals(controller, 0, 1, values));
}

static void clumsy_plant(void) {
    size_t index;
    double value;
    FAILS(ORDER, "no goal", hybridge_arrive(plant, 0, 0));
    FAILS(ORDER, "as the continuous side", hybridge_finish(plant));
    start_plant();
    OK(hybridge_poll(plant));
    expect_goal(0, 1);
    FAILS(ORDER, "last goal stands", hybridge_next_goal(plant, &goal));
    OK(hybridge_read_signals(plant, 0, 1, &value));
    REQUIRE(value == 1);
    OK(hybridge_read_event(plant, 0, &index, &value));
    REQUIRE(index == 0 && value == 3);
    OK(hybridge_arrive(plant, 0, 0));
    expect_goal(0, 2);
    OK(hybridge_count_events(plant, &index));
    REQUIRE(index == 0);
    OK(hybridge_arrive(plant, 0, 0));
    expect_goal(8, 0);
    FAILS(ARGUMENT, "not on the way", hybridge_arrive(plant, 9, 0));
    FAILS(ARGUMENT, "not on the way", hybridge_arrive(plant, 0, 0));
    FAILS(ARGUMENT, "unknown flag", hybridge_arrive(plant, 8, 4));
    OK(hybridge_arrive(plant, 2, 0));
    expect_goal(8, 0);
    OK(hybridge_arrive(plant, 8, 0));
    expect_goal(8, 3);
    OK(hybridge_arrive(plant, 8, 0));
    expect_goal(10, 0);
    OK(hybridge_arrive(plant, 10, HYBRIDGE_FIRED));
    expect_goal(10, 1);
    OK(hybridge_arrive(plant, 10, 0));
    REQUIRE(hybridge_next_goal(plant, &goal) == HYBRIDGE_FINISHED);
}

static void start_controller(void) { OK(hybridge_advance(controller, NULL, &now)); }

static void finishes_early(void) {
    start_controller();
    REQUIRE(hybridge_finish(controller) == HYBRIDGE_FINISHED);
}

static void sees_the_finish(void) {
    start_plant();
    REQUIRE(hybridge_next_goal(plant, &goal) == HYBRIDGE_FINISHED);
}

static void sees_the_last_answer(void) {
    start_controller();
    OK(hybridge_advance(controller, NULL, &now));
    REQUIRE(now.ticks == 4 && hybridge_advance(controller, NULL, &now) == HYBRIDGE_FINISHED);
}

static void ends_the_run(void) {
    start_plant();
    expect_goal(10, 0);
    OK(hybridge_arrive(plant, 4, HYBRIDGE_LAST));
    REQUIRE(hybridge_next_goal(plant, &goal) == HYBRIDGE_FINISHED);
}

static void sees_the_blow_up(void) {
    start_controller();
    FAILS(SOLVER, "blew up", hybridge_advance(controller, NULL, &now));
    FAILS(SOLVER, "blew up", hybridge_finish(controller));
}

static void blows_up(void) {
    start_plant();
    expect_goal(10, 0);
    FAILS(SOLVER, "blew up", hybridge_abort(plant, HYBRIDGE_ERROR_SOLVER, "blew up", &(hybridge_tag){99, 0}));
}

static void sees_zeno(void) {
    start_controller();
    FAILS(ZENO, "microsteps without end", hybridge_advance(controller, NULL, &now));
}

static void spins(void) {
    hybridge_status status;
    start_plant();
    do {
        OK(hybridge_next_goal(plant, &goal));
    } while ((status = hybridge_arrive(plant, goal.ticks, HYBRIDGE_FIRED)) == HYBRIDGE_OK);
    FAILS(ZENO, "`contract`", status);
}

static void sees_the_session_closed(void) {
    start_plant();
    FAILS(PEER, "closed its session", hybridge_next_goal(plant, &goal));
}

static void on_signal(int number) {
    (void)number;
    hybridge_interrupt(controller);
}

static void is_signalled(void) {
    start_controller();
    signal(SIGUSR1, on_signal);
    raise(SIGUSR1);
    FAILS(INTERRUPTED, "interrupted", hybridge_poll(controller));
}

static void sees_the_interrupt(void) {
    start_plant();
    FAILS(INTERRUPTED, "interrupted", hybridge_next_goal(plant, &goal));
}

int main(int argc, char *argv[]) {
    REQUIRE(argc == 2);
    address = argv[1];
    names_statuses();
    refuses_a_null_session();
    refuses_bad_setup();
    interrupts_a_wait();
    play(clumsy_controller, clumsy_plant);
    play(finishes_early, sees_the_finish);
    play(sees_the_last_answer, ends_the_run);
    play(sees_the_blow_up, blows_up);
    play(sees_zeno, spins);
    play(start_controller, sees_the_session_closed);
    play(is_signalled, sees_the_interrupt);
    raise(SIGPIPE);
    printf("%s\n", hybridge_version());
    return 0;
}
