/* The MEX gateway from hybridge_run to libhybridge. It is no public interface.
 *
 * hybridge_run does not return during a run, so one session at a time is enough. Indices count from 1 on the
 * MATLAB side, and ticks are uint64. An error of the library is raised as hybridge:NAME_OF_STATUS. */

#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "hybridge.h"
#include "mex.h"

/* Octave's characters are UTF-8 already. */
#ifdef HAVE_OCTAVE
#define mxArrayToUTF8String mxArrayToString
#endif

static hybridge_session *session;
static size_t input_count;

static hybridge_status check(hybridge_status status) {
    char identifier[64];
    if (status >= 0) return status;
    snprintf(identifier, sizeof identifier, "hybridge:%s", hybridge_status_name(status));
    mexErrMsgIdAndTxt(identifier, "%s", hybridge_last_error());
    return status;
}

/* ---- Ctrl-C. The interpreter only notes a signal, and would not act on it while the library waits. ---- */

static const int stop_signals[] = {SIGINT, SIGTERM, SIGHUP};
enum { STOP_SIGNALS = sizeof stop_signals / sizeof *stop_signals };
static struct sigaction host_actions[STOP_SIGNALS];
static volatile sig_atomic_t caught;

static void on_signal(int number) {
    caught = number;
    hybridge_interrupt(session);
}

static void begin_wait(void) {
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = on_signal;
    caught = 0;
    for (int index = 0; index < STOP_SIGNALS; index++) {
        sigaction(stop_signals[index], NULL, &host_actions[index]);
        if (host_actions[index].sa_handler != SIG_IGN) sigaction(stop_signals[index], &action, NULL);
    }
}

/* Hands a signal on to the interpreter, now that the peer has been told. */
static hybridge_status end_wait(hybridge_status status) {
    for (int index = 0; index < STOP_SIGNALS; index++)
        sigaction(stop_signals[index], &host_actions[index], NULL);
    if (caught) raise(caught);
    return check(status);
}

/* ---- Values. The interpreter frees what these allocate. ---- */

static const char *text(const mxArray *array) { return mxArrayToUTF8String(array); }

static uint64_t ticks_of(const mxArray *array) { return *(const uint64_t *)mxGetData(array); }

static mxArray *of_ticks(uint64_t ticks) {
    mxArray *array = mxCreateNumericMatrix(1, 1, mxUINT64_CLASS, mxREAL);
    *(uint64_t *)mxGetData(array) = ticks;
    return array;
}

static mxArray *column(size_t length) { return mxCreateDoubleMatrix((mwSize)length, 1, mxREAL); }

/* ---- Commands ---- */

static void close_session(void) {
    /* Only Ctrl-C gets here during a run: hybridge_run has reported any error already. */
    if (session) hybridge_abort(session, HYBRIDGE_ERROR_INTERRUPTED, "the run was interrupted", NULL);
    hybridge_destroy(session);
    session = NULL;
}

static void create(const mxArray *in[], mxArray *out[]) {
    (void)out;
    if (session) mexErrMsgIdAndTxt("hybridge:order", "a run is under way already");
    check(hybridge_create(HYBRIDGE_CONTINUOUS, text(in[0]), &session));
    input_count = 0;
    mexAtExit(close_session);
    mexLock();
}

static void destroy(const mxArray *in[], mxArray *out[]) {
    (void)in, (void)out;
    if (session) mexUnlock();
    close_session();
}

static void set_option(const mxArray *in[], mxArray *out[]) {
    (void)out;
    check(hybridge_set_option(session, text(in[0]), text(in[1])));
}

static void add_port(const mxArray *in[], mxArray *out[]) {
    const hybridge_port_kind kind = (hybridge_port_kind)mxGetScalar(in[1]);
    (void)out;
    check(
        hybridge_add_port(session, text(in[0]), kind, (hybridge_type)mxGetScalar(in[2]), text(in[3]), NULL));
    input_count += kind == HYBRIDGE_INPUT_SIGNAL;
}

static void dial(const mxArray *in[], mxArray *out[]) {
    const char *address = text(in[0]);
    (void)out;
    begin_wait();
    end_wait(hybridge_connect(session, address));
}

static void take_address(const mxArray *in[], mxArray *out[]) {
    const char *bound = "";
    check(hybridge_listen(session, text(in[0]), &bound));
    out[0] = mxCreateString(bound);
}

static void await_peer(const mxArray *in[], mxArray *out[]) {
    (void)in, (void)out;
    begin_wait();
    end_wait(hybridge_accept(session));
}

static void terms(const mxArray *in[], mxArray *out[]) {
    uint64_t second = 0, stop = 0;
    (void)in;
    check(hybridge_terms(session, &second, &stop));
    out[0] = mxCreateDoubleScalar((double)second);
    out[1] = of_ticks(stop);
}

/* Gives the goal's ticks (none at the end of the run), the input signals, and a column [index; value] for
 * each input event. */
static void next_goal(const mxArray *in[], mxArray *out[]) {
    hybridge_tag goal;
    size_t count = 0, index = 0;
    (void)in;
    begin_wait();
    if (end_wait(hybridge_next_goal(session, &goal)) == HYBRIDGE_FINISHED) {
        for (int result = 0; result < 3; result++) out[result] = column(0);
        return;
    }
    out[0] = of_ticks(goal.ticks);
    out[1] = column(input_count);
    check(hybridge_read_signals(session, 0, input_count, mxGetPr(out[1])));
    check(hybridge_count_events(session, &count));
    out[2] = mxCreateDoubleMatrix(2, (mwSize)count, mxREAL);
    for (size_t nth = 0; nth < count; nth++) {
        double *event = mxGetPr(out[2]) + 2 * nth;
        check(hybridge_read_event(session, nth, &index, event + 1));
        event[0] = (double)index + 1;
    }
}

/* Takes the ticks, the output signals, a column [index; value] for each output event, and the flags. */
static void arrive(const mxArray *in[], mxArray *out[]) {
    const double *events = mxGetPr(in[2]);
    (void)out;
    check(hybridge_write_signals(session, 0, mxGetNumberOfElements(in[1]), mxGetPr(in[1])));
    for (size_t nth = 0; nth < mxGetNumberOfElements(in[2]) / 2; nth++) {
        check(hybridge_emit(session, (size_t)events[2 * nth] - 1, events[2 * nth + 1]));
    }
    check(hybridge_arrive(session, ticks_of(in[0]), (uint32_t)mxGetScalar(in[3])));
}

/* Takes the work so far, and looks at the link. */
static void progress(const mxArray *in[], mxArray *out[]) {
    (void)out;
    check(hybridge_report_work(session, (uint64_t)mxGetScalar(in[0]), (uint64_t)mxGetScalar(in[1]),
                               (uint64_t)mxGetScalar(in[2])));
    check(hybridge_poll(session));
}

/* Takes the name of a failure, the message, and the ticks. It raises the failure that holds. */
static void fail(const mxArray *in[], mxArray *out[]) {
    const hybridge_tag at = {ticks_of(in[2]), 0};
    hybridge_status kind = HYBRIDGE_ERROR_REFUSED;
    (void)out;
    while (kind > HYBRIDGE_ERROR_MODEL && strcmp(hybridge_status_name(kind), text(in[0])) != 0) kind--;
    check(hybridge_abort(session, kind, text(in[1]), &at));
}

static const struct {
    const char *name;
    /* A letter for each argument: c for characters, t for ticks, n for a number, a for an array of them. */
    const char *arguments;
    int results;
    void (*run)(const mxArray *[], mxArray *[]);
} commands[] = {
    {"next_goal", "", 3, next_goal}, {"arrive", "taan", 0, arrive},    {"progress", "nnn", 0, progress},
    {"create", "c", 0, create},      {"option", "cc", 0, set_option},  {"port", "cnnc", 0, add_port},
    {"connect", "c", 0, dial},       {"listen", "c", 1, take_address}, {"accept", "", 0, await_peer},
    {"terms", "", 2, terms},         {"abort", "cct", 0, fail},        {"destroy", "", 0, destroy},
};

static int fits(const char *letters, int count, const mxArray *in[]) {
    if ((size_t)count != strlen(letters)) return 0;
    for (int index = 0; index < count; index++) {
        const char letter = letters[index];
        const mxClassID wanted = letter == 'c'   ? mxCHAR_CLASS
                                 : letter == 't' ? mxUINT64_CLASS
                                                 : mxDOUBLE_CLASS;
        if (mxGetClassID(in[index]) != wanted || mxIsComplex(in[index]) || mxIsSparse(in[index])) return 0;
        if ((letter == 't' || letter == 'n') && mxGetNumberOfElements(in[index]) != 1) return 0;
    }
    return 1;
}

void mexFunction(int results, mxArray *out[], int count, const mxArray *in[]) {
    const char *name = count > 0 && mxIsChar(in[0]) ? text(in[0]) : "";
    for (size_t index = 0; index < sizeof commands / sizeof *commands; index++) {
        if (strcmp(name, commands[index].name) == 0 && results == commands[index].results &&
            fits(commands[index].arguments, count - 1, in + 1)) {
            commands[index].run(in + 1, out);
            return;
        }
    }
    mexErrMsgIdAndTxt("hybridge:argument", "this is the gateway of hybridge_run; call that");
}
