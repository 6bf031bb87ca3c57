//! The functions of `include/hybridge.h`, which documents them, in its order.
//!
//! A pointer to one thing arrives as an `Option` of a reference, which has the same layout. That it is NULL
//! or valid is the C caller's promise.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::slice;

use hybridge_protocol::{Failure, Side, Tag, Work};

use crate::boundary::{CTag, Handle, Out, Text, array, guard, last_error, required, with_session};
use crate::ports;
use crate::session::Session;
use crate::status::{Error, FINISHED, OK, Status, kind_of, name_of};

/// Stores a result that the caller may have declined.
fn offer<T>(out: Out<'_, T>, value: T) {
    if let Some(out) = out {
        out.write(value);
    }
}

/// Stores the next tag, if the run has one.
fn proceed(out: &mut MaybeUninit<CTag>, tag: Option<Tag>) -> Status {
    tag.map_or(FINISHED, |tag| {
        out.write(tag.into());
        OK
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_last_error() -> *const c_char {
    last_error()
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_status_name(status: Status) -> *const c_char {
    name_of(status).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_create(role: i32, name: Text, session: Out<'_, Box<Handle>>) -> Status {
    guard("hybridge_create", || {
        let side = match role {
            1 => Side::Discrete,
            2 => Side::Continuous,
            _ => return Err(Error::Argument(format!("{role} is no role"))),
        };
        let (name, session) = (name.required("name")?, required(session, "session")?);
        session.write(Box::new(Handle::new(|interrupt| Session::new(side, name, interrupt))));
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_destroy(session: Option<Box<Handle>>) {
    guard("hybridge_destroy", || {
        drop(session);
        Ok(OK)
    });
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_set_option(session: Option<&Handle>, name: Text, value: Text) -> Status {
    with_session("hybridge_set_option", session, |session| {
        session.set_option(name.required("name")?, value.required("value")?).map(|()| OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_add_port(
    session: Option<&Handle>,
    name: Text,
    kind: i32,
    value_type: i32,
    unit: Text,
    index: Out<'_, usize>,
) -> Status {
    with_session("hybridge_add_port", session, |session| {
        let port = ports::describe(name.required("name")?, kind, value_type)?;
        offer(index, session.add_port(port.with_unit(unit.optional("unit")?.unwrap_or_default()))?);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_connect(session: Option<&Handle>, address: Text) -> Status {
    with_session("hybridge_connect", session, |session| {
        session.connect(address.required("address")?).map(|()| OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_listen(
    session: Option<&Handle>,
    address: Text,
    bound: Out<'_, *const c_char>,
) -> Status {
    with_session("hybridge_listen", session, |session| {
        offer(bound, session.listen(address.required("address")?)?.as_ptr());
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_accept(session: Option<&Handle>) -> Status {
    with_session("hybridge_accept", session, |session| session.accept().map(|()| OK))
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_terms(
    session: Option<&Handle>,
    ticks_per_second: Out<'_, u64>,
    stop: Out<'_, u64>,
) -> Status {
    with_session("hybridge_terms", session, |session| {
        let (resolution, last) = session.terms()?;
        offer(ticks_per_second, resolution.ticks_per_second());
        offer(stop, last);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hybridge_read_signals(
    session: Option<&Handle>,
    first: usize,
    count: usize,
    values: *mut f64,
) -> Status {
    with_session("hybridge_read_signals", session, |session| {
        let (target, inputs) = (array(values, count)?, session.ports.read_signals(first, count)?);
        // SAFETY: the caller has room for `count` values, and that is how many `inputs` has.
        unsafe { target.as_ptr().copy_from_nonoverlapping(inputs.as_ptr(), count) };
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hybridge_write_signals(
    session: Option<&Handle>,
    first: usize,
    count: usize,
    values: *const f64,
) -> Status {
    with_session("hybridge_write_signals", session, |session| {
        let source = array(values, count)?;
        let ports = session.writable()?;
        ports.check_output_signals(first, count)?;
        // SAFETY: the caller has `count` values there, and the check has bounded that count.
        ports.write_signals(first, unsafe { slice::from_raw_parts(source.as_ptr(), count) }).map(|()| OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_count_events(session: Option<&Handle>, count: Out<'_, usize>) -> Status {
    with_session("hybridge_count_events", session, |session| {
        required(count, "count")?.write(session.ports.count_events()?);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_read_event(
    session: Option<&Handle>,
    nth: usize,
    index: Out<'_, usize>,
    value: Out<'_, f64>,
) -> Status {
    with_session("hybridge_read_event", session, |session| {
        let (index, event) = (required(index, "index")?, session.ports.read_event(nth)?);
        index.write(event.port as usize);
        offer(value, event.value);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_emit(session: Option<&Handle>, index: usize, value: f64) -> Status {
    with_session("hybridge_emit", session, |session| session.emit(index, value).map(|()| OK))
}

/// The tags are raw pointers, since a caller may well pass one variable as both.
#[unsafe(no_mangle)]
unsafe extern "C" fn hybridge_advance(
    session: Option<&Handle>,
    until: *const CTag,
    now: *mut CTag,
) -> Status {
    // SAFETY: each is NULL or valid, and the first is copied before the second is borrowed.
    let (until, now) = unsafe { (until.as_ref().map(Tag::from), now.cast::<MaybeUninit<CTag>>().as_mut()) };
    with_session("hybridge_advance", session, |session| {
        Ok(proceed(required(now, "now")?, session.advance(until)?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_finish(session: Option<&Handle>) -> Status {
    with_session("hybridge_finish", session, |session| session.finish().map(|()| FINISHED))
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_next_goal(session: Option<&Handle>, goal: Out<'_, CTag>) -> Status {
    with_session("hybridge_next_goal", session, |session| {
        Ok(proceed(required(goal, "goal")?, session.next_goal()?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_arrive(session: Option<&Handle>, ticks: u64, flags: u32) -> Status {
    with_session("hybridge_arrive", session, |session| {
        let (plant, ports) = session.continuous()?;
        plant.arrive(ports, ticks, flags).map(|()| OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_report_work(
    session: Option<&Handle>,
    steps: u64,
    rejected: u64,
    evaluations: u64,
) -> Status {
    with_session("hybridge_report_work", session, |session| {
        session.continuous()?.0.work = Work::new(steps, rejected, evaluations);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_poll(session: Option<&Handle>) -> Status {
    with_session("hybridge_poll", session, |session| session.poll().map(|()| OK))
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_abort(
    session: Option<&Handle>,
    kind: Status,
    message: Text,
    at: Option<&CTag>,
) -> Status {
    with_session("hybridge_abort", session, |session| {
        let failure = Failure::new(kind_of(kind)?, message.lossy("message")?);
        Err(session.abort(failure.at(at.map(Tag::from))))
    })
}

#[unsafe(no_mangle)]
extern "C" fn hybridge_interrupt(session: Option<&Handle>) {
    if let Some(session) = session {
        session.interrupt.raise();
    }
}
