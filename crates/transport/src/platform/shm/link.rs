//! Sending, receiving and noticing a dead or frozen peer.

use std::io::{ErrorKind, Read};
use std::marker::PhantomData;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use std::{hint, io, thread};

use hybridge_protocol::{Failure, Link, MESSAGE_LIMIT, Message, Side, Wait};
use rustix::io::Errno;
use rustix::net::{RecvFlags, SendFlags};

use super::coding::Coded;
use super::region::Region;
use super::ring::{self, Channel, FRAME_BYTES, Reader, Writer};
use crate::polling::{GLANCE_INTERVAL, NAP, Polling, WINDOW};
use crate::{Options, oversized, peer_failure};

/// How often the heartbeat counts. A peer's timeout should be many times this.
const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(20);
/// Polls between two looks at the clock, which is slower than a poll.
const POLLS_PER_LOOK: usize = 128;
/// How long a writer sleeps while the ring is full.
const ROOM_PAUSE: Duration = Duration::from_micros(50);

pub(crate) struct ShmLink<Out, In> {
    region: Arc<Region>,
    socket: Arc<UnixStream>,
    options: Options,
    writer: Writer,
    reader: Reader,
    encoded: Vec<u8>,
    polling: Polling,
    glanced: Instant,
    /// The peer's heartbeat, and when it was last seen to change.
    pulse: (u64, Instant),
    messages: PhantomData<(Out, In)>,
}

/// The channel on which `sender` writes.
fn channel(region: &Region, sender: Side) -> &Channel {
    &region.channels()[usize::from(sender == Side::Continuous)]
}

impl<Out: Message, In: Message> ShmLink<Out, In> {
    pub(super) fn new(region: Region, socket: UnixStream, options: &Options) -> io::Result<Self> {
        socket.set_read_timeout(Some(NAP))?;
        let (region, socket) = (Arc::new(region), Arc::new(socket));
        let (living, line, hang_up) =
            (Arc::downgrade(&region), Arc::downgrade(&socket), options.hang_up.clone());
        thread::Builder::new().name("keep-alive".to_owned()).spawn(move || {
            while let Some(region) = living.upgrade() {
                ring::heartbeat(channel(&region, Out::SENDER)).fetch_add(1, Ordering::Relaxed);
                drop(region);
                // Sending nothing fails once the other end is closed.
                if let (Some(hang_up), Some(socket)) = (&hang_up, line.upgrade())
                    && rustix::net::send(&socket, &[], SendFlags::DONTWAIT | SendFlags::NOSIGNAL)
                        == Err(Errno::PIPE)
                {
                    hang_up.raise();
                }
                thread::sleep(HEARTBEAT_INTERVAL);
            }
        })?;
        Ok(Self {
            region,
            socket,
            options: options.clone(),
            writer: Writer::default(),
            reader: Reader::default(),
            encoded: Vec::new(),
            polling: Polling::new(),
            glanced: Instant::now(),
            pulse: (0, Instant::now()),
            messages: PhantomData,
        })
    }

    #[inline]
    fn has_frame(&self) -> bool {
        self.reader.has_frame(channel(&self.region, In::SENDER))
    }

    #[inline]
    fn poll(&self) -> bool {
        let mut began = None;
        loop {
            for _ in 0..POLLS_PER_LOOK {
                if self.has_frame() {
                    return true;
                }
                hint::spin_loop();
            }
            if began.get_or_insert_with(Instant::now).elapsed() >= WINDOW {
                return false;
            }
        }
    }

    fn sleep(&mut self) -> Result<(), Failure> {
        let sleeping = ring::sleeping(channel(&self.region, In::SENDER));
        let outcome = loop {
            sleeping.store(1, Ordering::SeqCst);
            if self.has_frame() {
                break Ok(1);
            }
            // A byte may be left from an earlier wait, which ended before it came.
            match (&*self.socket).read(&mut [0; 64]) {
                Ok(1..) => {}
                outcome => break outcome,
            }
        };
        sleeping.store(0, Ordering::Relaxed);
        if self.has_frame() { Ok(()) } else { self.check_life(outcome) }
    }

    /// Looks for signs of death without waiting. What the peer said before it died comes first.
    fn glance(&mut self) -> Result<(), Failure> {
        let outcome = rustix::net::recv(&self.socket, &mut [0; 64], RecvFlags::DONTWAIT);
        if self.has_frame() {
            Ok(())
        } else {
            self.check_life(outcome.map(|(bytes, _)| bytes).map_err(Into::into))
        }
    }

    fn check_life(&mut self, read: io::Result<usize>) -> Result<(), Failure> {
        match read.map_err(|error| error.kind()) {
            Ok(1..) | Err(ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            Ok(0) | Err(_) => return Err(peer_failure("it closed the link")),
        }
        let beat = ring::heartbeat(channel(&self.region, In::SENDER)).load(Ordering::Relaxed);
        let timeout = self.options.peer_timeout;
        // After this process was suspended, with its peer perhaps, the silence starts anew.
        let was_away = self.glanced.elapsed() > timeout.max(10 * NAP);
        self.glanced = Instant::now();
        if beat != self.pulse.0 || was_away {
            self.pulse = (beat, self.glanced);
        } else if !timeout.is_zero() && self.pulse.1.elapsed() > timeout {
            return Err(peer_failure("it showed no sign of life within the peer timeout"));
        }
        Ok(())
    }
}

impl<Out: Coded, In: Coded> Link<Out, In> for ShmLink<Out, In> {
    fn send(&mut self, message: &Out) -> Result<(), Failure> {
        self.encoded.clear();
        message.encode(&mut self.encoded);
        let length = self.encoded.len();
        if length > MESSAGE_LIMIT {
            return Err(oversized(length));
        }
        let mut start = 0;
        while start < length {
            let (outbound, end) = (channel(&self.region, Out::SENDER), length.min(start + FRAME_BYTES));
            if self.writer.write(outbound, &self.encoded[start..end], end == length) {
                start = end;
                if ring::sleeping(outbound).load(Ordering::SeqCst) != 0 {
                    // If the peer is gone, the next `receive` says so, after any last message.
                    let _ = rustix::net::send(&self.socket, &[0], SendFlags::DONTWAIT | SendFlags::NOSIGNAL);
                }
            } else if self.has_frame() {
                // The peer speaks out of turn, so the run is over and it will not read on.
                return Ok(());
            } else {
                thread::sleep(ROOM_PAUSE);
                self.options.interrupt.check().and_then(|()| self.glance())?;
            }
        }
        Ok(())
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure> {
        match wait {
            Wait::No if self.glanced.elapsed() >= GLANCE_INTERVAL => self.glance()?,
            Wait::No => {}
            Wait::Briefly => {
                self.reader.release(channel(&self.region, In::SENDER));

                let polled = self.polling.pays().then(|| self.poll());
                polled.into_iter().for_each(|hit| self.polling.learn(hit));
                if polled != Some(true) {
                    self.sleep()?;
                }
            }
        }
        self.reader.read(channel(&self.region, In::SENDER))?.map(In::decode).transpose()
    }
}
