//! Sending and receiving on an open stream.

use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::Poll;
use std::time::{Duration, Instant};

use hybridge_protocol::{Failure, Interrupt, Link, MESSAGE_LIMIT, Wait};
use prost::Message as _;
use tokio::sync::{mpsc, oneshot};
use tokio::task::yield_now;
use tokio_stream::{Stream as _, StreamExt};
use tonic::{Code, Status, Streaming};

use super::convert::Convert;
use super::root_cause;
use super::runtime::Runtime;
use crate::polling::{GLANCE_INTERVAL, NAP, Polling, WINDOW};
use crate::{Options, oversized, peer_failure};

/// How long a closing link waits for the peer to close too, so that no last message is lost to a reset.
pub(super) const CLOSING: Duration = Duration::from_millis(500);
/// How often a link looks whether its peer has hung up, if it is asked to.
const HANG_UP_INTERVAL: Duration = Duration::from_millis(250);

/// Both directions of a call.
pub(super) struct Stream<Out: Convert, In: Convert> {
    pub(super) outbound: mpsc::UnboundedSender<Out::Wire>,
    pub(super) inbound: Streaming<In::Wire>,
}

/// The runtime, with whatever must live as long as the last link on it.
pub(super) trait Host {
    fn runtime(&self) -> &Runtime;

    /// Whether to wait for the end of the peer's stream on closing. A server waits for its connections instead.
    fn drains(&self) -> bool;
}

pub(super) struct GrpcLink<Out: Convert, In: Convert> {
    state: State<Out, In>,
    polling: Polling,
    glanced: Instant,
    /// When the last message came, and the silence that counts as death.
    heard: Instant,
    peer_timeout: Duration,
    hang_up: Option<Interrupt>,
    // Last, so that the stream has ended by the time that a server shuts down.
    host: Rc<dyn Host>,
}

pub(super) enum State<Out: Convert, In: Convert> {
    /// A listener with no peer yet. What it sends is the greeting of each caller, and the first caller
    /// that opens properly arrives with its opening message.
    Listening {
        greet: Box<dyn Fn(Out::Wire)>,
        joined: oneshot::Receiver<(Stream<Out, In>, In)>,
        has_aborted: bool,
    },
    Open(Box<Stream<Out, In>>),
    Closed(Failure),
}

impl<Out: Convert, In: Convert> GrpcLink<Out, In> {
    pub(super) fn new(host: Rc<dyn Host>, state: State<Out, In>, options: &Options) -> Self {
        let link = Self {
            state,
            polling: Polling::new(),
            glanced: Instant::now(),
            heard: Instant::now(),
            peer_timeout: options.peer_timeout,
            hang_up: options.hang_up.clone(),
            host,
        };
        link.watch_for_hang_up();
        link
    }

    /// The keeper thread runs this task while the simulator's is away. It holds no sender, which would keep
    /// the stream open.
    fn watch_for_hang_up(&self) {
        let (State::Open(stream), Some(hang_up)) = (&self.state, self.hang_up.clone()) else { return };
        let outbound = stream.outbound.downgrade();
        self.host.runtime().handle().spawn(async move {
            while outbound.upgrade().is_some_and(|outbound| !outbound.is_closed()) {
                tokio::time::sleep(HANG_UP_INTERVAL).await;
            }
            hang_up.raise();
        });
    }
}

impl<Out: Convert, In: Convert> Link<Out, In> for GrpcLink<Out, In> {
    fn send(&mut self, message: &Out) -> Result<(), Failure> {
        let wire = message.to_wire();
        if wire.encoded_len() > MESSAGE_LIMIT {
            return Err(oversized(wire.encoded_len()));
        }
        // A task that is woken from inside the runtime costs no system call.
        self.host.runtime().block_on(async {
            match &mut self.state {
                State::Listening { greet, has_aborted, .. } => {
                    *has_aborted = message.as_abort().is_some();
                    greet(wire);
                }
                // If the call has ended, the next `receive` says why, after any last message.
                State::Open(stream) => drop(stream.outbound.send(wire)),
                State::Closed(failure) => return Err(failure.clone()),
            }
            // One round of the scheduler takes the message through HTTP/2 and onto the socket.
            yield_now().await;
            Ok(())
        })
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure> {
        if wait == Wait::No {
            if self.glanced.elapsed() < GLANCE_INTERVAL {
                return Ok(None);
            }
            self.glanced = Instant::now();
        }
        let runtime = self.host.runtime();
        let inbound = match &mut self.state {
            State::Open(stream) => &mut stream.inbound,
            State::Closed(failure) => return Err(failure.clone()),
            State::Listening { has_aborted: true, .. } => return Err(peer_failure("no peer has joined")),
            State::Listening { joined, .. } => {
                let limit = if wait == Wait::No { Duration::ZERO } else { NAP };
                let Some(joined) = runtime.block_for(limit, joined) else { return Ok(None) };
                let (stream, opening) = joined.map_err(|_| peer_failure("the listener has stopped"))?;
                (self.state, self.heard) = (State::Open(Box::new(stream)), Instant::now());
                self.watch_for_hang_up();
                return Ok(Some(opening));
            }
        };
        let item = match wait {
            Wait::No => runtime.block_on(poll_for(Duration::ZERO, inbound)),
            Wait::Briefly => runtime.block_on(poll_then_sleep(&mut self.polling, inbound)),
        };
        let failure = match item {
            None => return Ok(None),
            Some(Some(Ok(wire))) => {
                self.heard = Instant::now();
                return In::from_wire(wire).map(Some);
            }
            // The other direction still works, so the peer can be told.
            Some(Some(Err(status))) if is_malformed(&status) => {
                return Err(Failure::broken_rule(
                    6,
                    format_args!("expected a message, received: {}", status.message()),
                ));
            }
            Some(Some(Err(status))) => peer_failure(why_lost(&status, self.heard, self.peer_timeout)),
            Some(None) => peer_failure("it closed the link"),
        };
        self.state = State::Closed(failure.clone());
        Err(failure)
    }
}

impl<Out: Convert, In: Convert> Drop for GrpcLink<Out, In> {
    fn drop(&mut self) {
        let state = std::mem::replace(&mut self.state, State::Closed(peer_failure("closed")));
        if let (State::Open(stream), true) = (state, self.host.drains()) {
            let Stream { outbound, mut inbound } = *stream;
            drop(outbound);
            self.host.runtime().block_for(CLOSING, async { while let Some(Ok(_)) = inbound.next().await {} });
        }
    }
}

type Item<W> = Option<Result<W, Status>>;

async fn poll_then_sleep<W>(polling: &mut Polling, inbound: &mut Streaming<W>) -> Option<Item<W>> {
    if polling.pays() {
        let item = poll_for(WINDOW, inbound).await;
        polling.learn(item.is_some());
        if item.is_some() {
            return item;
        }
    }
    tokio::time::timeout(NAP, inbound.next()).await.ok()
}

/// Each yield makes the scheduler look at the socket without sleeping.
async fn poll_for<W>(window: Duration, inbound: &mut Streaming<W>) -> Option<Item<W>> {
    let mut began = None;
    loop {
        if let Poll::Ready(item) = poll_fn(|cx| Poll::Ready(Pin::new(&mut *inbound).poll_next(cx))).await {
            return Some(item);
        }
        if began.is_some_and(|began: Instant| began.elapsed() >= window) {
            return None;
        }
        began.get_or_insert_with(Instant::now);
        yield_now().await;
    }
}

/// tonic reports a message that is too large or no protobuf as a status of its own making.
fn is_malformed(status: &Status) -> bool {
    status.code() == Code::OutOfRange
        || (status.code() == Code::Internal && status.message().contains("decode"))
}

/// hyper ends a connection whose ping goes unanswered just as one that breaks, so only the time tells.
pub(super) fn why_lost(status: &Status, heard: Instant, peer_timeout: Duration) -> String {
    if std::error::Error::source(status).is_none() {
        status.message().to_owned()
    } else if !peer_timeout.is_zero() && heard.elapsed() >= peer_timeout.mul_f64(0.8) {
        "it showed no sign of life within the peer timeout, or the link broke".to_owned()
    } else {
        format!("the link broke ({})", root_cause(status))
    }
}
