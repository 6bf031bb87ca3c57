/* libhybridge: joins a simulator that is written in C, or in anything that can call C, to a Hybridge run.
 *
 * A session is one side of one run. The library keeps the rules of proto/hybridge/v1/cosim.proto, and the
 * simulator keeps its main loop:
 *
 *     hybridge_create, hybridge_set_option, hybridge_add_port
 *     hybridge_connect, or hybridge_listen and hybridge_accept
 *
 *     the discrete side (a controller)            the continuous side (a plant)
 *     write the initial outputs                   while (hybridge_next_goal == HYBRIDGE_OK)
 *     while (hybridge_advance == HYBRIDGE_OK)         read, move toward the goal, write and emit
 *         read, react, write and emit                 hybridge_arrive
 *
 *     hybridge_destroy
 *
 * Strings are UTF-8, end with a NUL, and are copied. No pointer may be NULL unless its function says so.
 * Results are stored through pointers only when a call returns HYBRIDGE_OK.
 *
 * Sessions are independent. Each serves one call at a time, from any thread, and does not survive fork().
 *
 * Later versions only add functions, options and constants. Treat an unknown negative status as a failure.
 */

#ifndef HYBRIDGE_H
#define HYBRIDGE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Statuses ------------------------------------------------------------------------------------- */

/* What a call returns. An error is negative, and hybridge_last_error describes it. */
typedef int32_t hybridge_status;
enum {
    HYBRIDGE_OK = 0,
    /* The run has ended in order. */
    HYBRIDGE_FINISHED = 1,

    /* Mistakes of the caller. The call has done nothing, and the run can go on. */

    /* A NULL, an index or a value out of range, an unknown option, or text that cannot be read. */
    HYBRIDGE_ERROR_ARGUMENT = -1,
    /* The call is for the other role, or for another moment. */
    HYBRIDGE_ERROR_ORDER = -2,

    /* Failures. The run is over, the peer has been told, and later calls return the same failure. */

    /* A bug in the library. */
    HYBRIDGE_ERROR_INTERNAL = -3,
    /* The two sides do not fit (ports, versions, no stop time), or credentials are lacking. */
    HYBRIDGE_ERROR_REFUSED = -4,
    /* The address cannot be taken or reached, or the peer is lost or has failed outside its model. */
    HYBRIDGE_ERROR_PEER = -5,
    /* A message broke the rules of the protocol. */
    HYBRIDGE_ERROR_PROTOCOL = -6,
    /* Someone on either side asked for the run to stop. */
    HYBRIDGE_ERROR_INTERRUPTED = -7,
    /* Events accumulate, or microsteps do not end. */
    HYBRIDGE_ERROR_ZENO = -8,
    /* A value depends on itself, or a port was touched before a promised `until`. */
    HYBRIDGE_ERROR_CAUSALITY_LOOP = -9,
    /* The integration failed. */
    HYBRIDGE_ERROR_SOLVER = -10,
    /* The model did something else that has no meaning. */
    HYBRIDGE_ERROR_MODEL = -11
};

/* The message of the last error on this thread, or "". It is valid until the next error on this thread. */
const char *hybridge_last_error(void);

/* A status as a word, such as "refused" or "causality_loop", or else "unknown". It is valid for ever. */
const char *hybridge_status_name(hybridge_status status);

/* The version of the library, such as "0.1.0". It is valid for ever. */
const char *hybridge_version(void);

/* ---- Setting up ----------------------------------------------------------------------------------- */

/* One side of one run. */
typedef struct hybridge_session hybridge_session;

/* A point of superdense time. Tags are ordered by ticks, then by microstep. What is written at (t, n) acts
 * from (t, n + 1). The protocol fixes this layout for good. */
typedef struct hybridge_tag {
    /* Whole ticks since the start of the run. */
    uint64_t ticks;
    /* The position among what happens at that instant. */
    uint32_t microstep;
} hybridge_tag;

/* Which side a session plays. */
typedef int32_t hybridge_role;
enum { HYBRIDGE_DISCRETE = 1, HYBRIDGE_CONTINUOUS = 2 };

/* Makes a session. `name` is what to call this side in messages and results. */
hybridge_status hybridge_create(hybridge_role role, const char *name, hybridge_session **session);

/* Frees a session, which no other call may be using. It aborts a run that is under way. NULL is ignored. */
void hybridge_destroy(hybridge_session *session);

/* Sets an option. A TIME is a decimal number and one of fs ps ns us ms s min h d; a bare one is in seconds.
 *
 * Before hybridge_connect or hybridge_accept. Times are rounded to the nearest tick.
 *     resolution       TIME  the tick: a power of ten from 1 fs to 1 s; discrete side only; default 1 ns
 *     stop             TIME  the end of the run, inclusive; one side must have it, and the earlier holds
 *     record           TIME  the spacing of recorded rows; the discrete side's holds; default stop / 1000
 *     event-lateness   TIME  the most by which an event may come late; continuous side only; default 0
 *
 * Before hybridge_connect or hybridge_listen. These are the flags of the `hybridge` command.
 *     peer-timeout     TIME  give up on a peer with no sign of life; 0 never does; default 30 s
 *     connect-timeout  TIME  keep dialling for this long; default 30 s
 *     tls-cert         FILE  this side's certificate chain, as PEM
 *     tls-key          FILE  the private key of that certificate, as PEM
 *     tls-ca           FILE  the authority that signed the peer's certificate, as PEM
 *     tls-name         NAME  the name in the listener's certificate; default the host dialled
 *     token-file       FILE  the token that both sides share; default the variable HYBRIDGE_TOKEN
 *     insecure         true or false: allow an address beyond this machine without TLS and credentials
 */
hybridge_status hybridge_set_option(hybridge_session *session, const char *name, const char *value);

/* What a port is to this side. A signal has a value at every tag, and an event is present at some. */
typedef int32_t hybridge_port_kind;
enum {
    HYBRIDGE_INPUT_SIGNAL = 1,
    HYBRIDGE_OUTPUT_SIGNAL = 2,
    HYBRIDGE_INPUT_EVENT = 3,
    HYBRIDGE_OUTPUT_EVENT = 4
};

/* Which values a port carries. All are passed as doubles. */
typedef int32_t hybridge_type;
enum {
    /* Whatever the peer offers. Only for inputs. */
    HYBRIDGE_ANY = 0,
    /* Any double. As an input, it also reads an integer. */
    HYBRIDGE_REAL = 1,
    /* A whole number of magnitude at most 2^53. */
    HYBRIDGE_INTEGER = 2,
    /* 0 or 1. */
    HYBRIDGE_BOOLEAN = 3,
    /* No value, which is passed as 0. Only for events. As an input, it reads an event of any type. */
    HYBRIDGE_PURE = 4
};

/* Adds a port, before hybridge_connect or hybridge_accept, which check it. An input is wired to the peer's
 * output of the same name. `unit` is a label that is compared and never converted, or NULL.
 *
 * The ports of each kind are numbered from 0 in the order in which they are added. That number is stored
 * in `index`, unless it is NULL. */
hybridge_status hybridge_add_port(hybridge_session *session, const char *name, hybridge_port_kind kind,
                                  hybridge_type type, const char *unit, size_t *index);

/* ---- Meeting the peer -----------------------------------------------------------------------------
 *
 * Either role may listen. An address is HOST:PORT, unix:PATH, or shm:NAME for shared memory on Linux.
 *
 * Writing to a dead peer's socket raises SIGPIPE. If that would end the process, meeting the peer sets it
 * to be ignored. */

/* Dials until connect-timeout, and shakes hands. It fails with HYBRIDGE_ERROR_REFUSED if this side's inputs
 * do not fit. The peer's refusal of its own inputs comes from the next call that waits. */
hybridge_status hybridge_connect(hybridge_session *session, const char *address);

/* Takes an address, and returns at once. Unless `bound` is NULL, it receives the address to dial, with the
 * real port if port 0 was asked for. That string lives as long as the session. */
hybridge_status hybridge_listen(hybridge_session *session, const char *address, const char **bound);

/* After hybridge_listen: waits for the peer, and shakes hands as hybridge_connect does. */
hybridge_status hybridge_accept(hybridge_session *session);

/* What the handshake settled: how many ticks make a second, and the last tick of the run. Either pointer may
 * be NULL. */
hybridge_status hybridge_terms(hybridge_session *session, uint64_t *ticks_per_second, uint64_t *stop_ticks);

/* ---- Values ---------------------------------------------------------------------------------------
 *
 * None of these sends anything. Inputs are those of the last hybridge_advance or hybridge_next_goal, and
 * cannot be read before the first. */

/* Copies `count` input signals, from the one numbered `first`. With a count of 0, `values` may be NULL. */
hybridge_status hybridge_read_signals(hybridge_session *session, size_t first, size_t count, double *values);

/* Sets `count` output signals, from the one numbered `first`. Each is 0 at first, and is held until it is
 * written again. With a count of 0, `values` may be NULL. */
hybridge_status hybridge_write_signals(hybridge_session *session, size_t first, size_t count,
                                       const double *values);

/* How many input events are present. */
hybridge_status hybridge_count_events(hybridge_session *session, size_t *count);

/* The `nth` of them, from 0: the number of its port, and its value unless `value` is NULL. */
hybridge_status hybridge_read_event(hybridge_session *session, size_t nth, size_t *index, double *value);

/* Makes an output event present: at the tag that hybridge_advance last gave, or at the one that
 * hybridge_arrive is about to name. To do so twice at a tag is an error, unless the value is the same. */
hybridge_status hybridge_emit(hybridge_session *session, size_t index, double value);

/* ---- The discrete side ---------------------------------------------------------------------------- */

/* Sends what was written and emitted, and lets the plant run to `until`, or to a state event before it.
 * Stores in `now` where it got. The caller moves there, runs all that is due, and calls again.
 *
 * `until` is the caller's next event, or any later tag before which it promises to read and write no port.
 * It is after the last `now`, and timers are at microstep 0. NULL, or a tag past the stop time, means that
 * there is none. The first call sends the initial outputs, and goes to (0, 0) whatever `until` is.
 *
 * Returns HYBRIDGE_FINISHED once the stop time has been reached and nothing is left to do there, or when
 * the plant has ended the run. */
hybridge_status hybridge_advance(hybridge_session *session, const hybridge_tag *until, hybridge_tag *now);

/* Ends the run in order at the last `now`, before the stop time. What was written and emitted there enters
 * the results. Returns HYBRIDGE_FINISHED. */
hybridge_status hybridge_finish(hybridge_session *session);

/* ---- The continuous side -------------------------------------------------------------------------- */

/* Says where the plant is to go next, waiting for the discrete side if need be. The goal is one of:
 *
 * - (0, 0), at first. Start from the initial inputs.
 * - A later microstep of the present time. Apply the resets of the events at the tag before, take the new
 *   input signals, and test the guards. Input events are present at such a goal only. One follows every
 *   new input and every event, an input event too.
 * - Microstep 0 of a later time. Integrate with the inputs held, to the goal or to the first tick at which
 *   a guard has turned.
 *
 * Then write the output signals as they are before any reset, emit the events, and call hybridge_arrive.
 * Goals include the times that the results record. Those, and most microsteps, cost no exchange.
 *
 * Returns HYBRIDGE_FINISHED when the discrete side ends the run. */
hybridge_status hybridge_next_goal(hybridge_session *session, hybridge_tag *goal);

/* Flags of hybridge_arrive, to be joined with `|`. */
enum {
    /* An event that has no port fires here, so the next goal is to be the next microstep. */
    HYBRIDGE_FIRED = 1,
    /* The plant ends the run here. */
    HYBRIDGE_LAST = 2
};

/* The plant has got to `ticks`: the time of the goal, or one between where it stood and the goal. It may
 * stop short with no event, which makes the results so far final. */
hybridge_status hybridge_arrive(hybridge_session *session, uint64_t ticks, uint32_t flags);

/* Sets the solver's totals so far, for the summary of the run: accepted steps, rejected steps, and
 * evaluations of the derivatives. They are 0 if this is never called. */
hybridge_status hybridge_report_work(hybridge_session *session, uint64_t steps, uint64_t rejected,
                                     uint64_t evaluations);

/* ---- Ending early --------------------------------------------------------------------------------- */

/* Looks, without waiting, for an interrupt, an abort or a lost peer. Call it during a long computation to
 * learn of those early. Signs of life are sent without it, by a thread of the library. */
hybridge_status hybridge_poll(hybridge_session *session);

/* Ends the run at once, and tells the peer why. `kind` is a failure from HYBRIDGE_ERROR_REFUSED down. `at`
 * is where the model failed, or NULL for the present: the discrete side's `now`, or the first tag after
 * the plant's last arrival.
 *
 * Returns the failure that holds, which is the peer's if that came earlier. */
hybridge_status hybridge_abort(hybridge_session *session, hybridge_status kind, const char *message,
                               const hybridge_tag *at);

/* Makes the call that is waiting, or else the next one to wait or poll, fail with
 * HYBRIDGE_ERROR_INTERRUPTED. Any thread or signal handler may call it at any time before
 * hybridge_destroy. NULL is ignored. */
void hybridge_interrupt(hybridge_session *session);

#ifdef __cplusplus
}
#endif

#endif
