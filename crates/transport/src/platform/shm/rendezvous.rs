//! How two processes find each other and come to share memory.
//!
//! The caller sends [`GREETING`] and its role. The listener answers with one byte, the verdict, and if
//! that is [`WELCOME`], with the memory file. A listener with a token first answers [`WANTS_TOKEN`], and the
//! caller sends its own as a line.

use std::io::{self, BufRead, BufReader, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use hybridge_protocol::{ContinuousLink, DiscreteLink, Failure, Link, Message, Side, Wait};
use rustix::net::{
    self, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage,
    SendFlags,
};
use rustix::process::geteuid;

use super::coding::Coded;
use super::link::ShmLink;
use super::region::Region;
use crate::address::cannot_listen;
use crate::options::{CREDENTIAL_LIMIT, Miss, is_same_token};
use crate::polling::NAP;
use crate::{Address, Options, SAME_ROLE, TAKEN, WRONG_TOKEN, peer_failure, refused};

/// Names the layout of the memory and the encoding of messages, which both sides must share.
const GREETING: [u8; 15] = *b"hybridge shm 1\n";
/// How long a caller may take over its greeting.
const GREETING_TIME: Duration = Duration::from_secs(5);
const WELCOME: u8 = 0;
const IS_SAME_ROLE: u8 = 1;
const IS_TAKEN: u8 = 2;
const WANTS_TOKEN: u8 = 3;
const HAS_WRONG_TOKEN: u8 = 4;

fn socket_address(name: &str) -> io::Result<SocketAddr> {
    SocketAddr::from_abstract_name(format!("hybridge/{}/{name}", geteuid().as_raw()))
}

/// Abstract sockets have no permissions, so each side asks the kernel who the other is.
fn check_user(socket: &UnixStream) -> io::Result<()> {
    if net::sockopt::socket_peercred(socket)?.uid == geteuid() {
        return Ok(());
    }
    Err(io::Error::new(io::ErrorKind::PermissionDenied, "the peer belongs to another user"))
}

fn seat_of(side: Side) -> u8 {
    u8::from(side == Side::Continuous)
}

pub(crate) fn dial<Out: Message, In: Message>(
    name: &str,
    options: &Options,
) -> Result<ShmLink<Out, In>, Failure> {
    let address = Address::Shm(name.to_owned());
    options.security.refuse_tls(&address)?;
    let token = options.security.token()?;
    let cannot_join = |why: &dyn std::fmt::Display| format!("cannot join {address}: {why}");
    let failed = |error: io::Error| peer_failure(cannot_join(&error));
    let connect = || socket_address(name).and_then(|target| UnixStream::connect_addr(&target));
    let mut socket = options.retry(&address, || connect().map_err(|error| Miss::Retry(error.to_string())))?;
    check_user(&socket).map_err(failed)?;
    socket.write_all(&[&GREETING[..], &[seat_of(Out::SENDER)]].concat()).map_err(failed)?;
    socket.set_read_timeout(Some(NAP)).map_err(failed)?;
    let began = Instant::now();
    loop {
        options.interrupt.check()?;
        let is_overdue = !options.peer_timeout.is_zero() && began.elapsed() > options.peer_timeout;
        return match receive_verdict(&socket) {
            Ok((WELCOME, Some(file))) => {
                Region::map(&file).and_then(|region| ShmLink::new(region, socket, options)).map_err(failed)
            }
            Ok((WANTS_TOKEN, _)) => {
                writeln!(socket, "{}", token.as_deref().unwrap_or_default()).map_err(failed)?;
                continue;
            }
            Ok((HAS_WRONG_TOKEN, _)) => Err(peer_failure(cannot_join(&WRONG_TOKEN))),
            Ok((IS_SAME_ROLE, _)) => Err(refused(cannot_join(&SAME_ROLE))),
            Ok((IS_TAKEN, _)) => Err(peer_failure(cannot_join(&TAKEN))),
            Ok(_) => Err(peer_failure(cannot_join(&"the listener has ended, or is of another version"))),
            Err(rustix::io::Errno::AGAIN | rustix::io::Errno::INTR) if !is_overdue => continue,
            Err(rustix::io::Errno::AGAIN) => Err(peer_failure(cannot_join(&"it showed no sign of life"))),
            Err(error) => Err(failed(error.into())),
        };
    }
}

fn receive_verdict(socket: &UnixStream) -> rustix::io::Result<(u8, Option<OwnedFd>)> {
    let (mut verdict, mut space) = ([u8::MAX], [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))]);
    let mut control = RecvAncillaryBuffer::new(&mut space);
    net::recvmsg(socket, &mut [IoSliceMut::new(&mut verdict)], &mut control, RecvFlags::CMSG_CLOEXEC)?;
    let file = control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut files) => files.next(),
        _ => None,
    });
    Ok((verdict[0], file))
}

pub(crate) struct Listener {
    name: String,
    socket: UnixListener,
    token: Option<String>,
    options: Options,
}

/// For each kind of caller: where to send it, or why it is turned away.
type Seats = Mutex<[Result<Sender<(Region, UnixStream)>, u8>; 2]>;

impl Listener {
    pub(crate) fn bind(name: &str, options: &Options) -> Result<Self, Failure> {
        let address = Address::Shm(name.to_owned());
        options.security.refuse_tls(&address)?;
        let token = options.security.token()?;
        let socket = socket_address(name).and_then(|address| UnixListener::bind_addr(&address));
        let socket = socket.map_err(|error| cannot_listen(&address, &error))?;
        Ok(Self { name: name.to_owned(), socket, token, options: options.clone() })
    }

    pub(crate) fn address(&self) -> Address {
        Address::Shm(self.name.clone())
    }

    pub(crate) fn serve(
        self,
        only: Option<Side>,
    ) -> Result<(DiscreteLink<'static>, ContinuousLink<'static>), Failure> {
        let failed = |error| cannot_listen(&Address::Shm(self.name.clone()), &error);
        let seat = |caller| {
            let (admit, admitted) = mpsc::channel();
            (if only == Some(caller) { Err(IS_SAME_ROLE) } else { Ok(admit) }, admitted)
        };
        let ((controller, controllers), (plant, plants)) = (seat(Side::Discrete), seat(Side::Continuous));
        let (seats, socket) =
            (Arc::new(Mutex::new([controller, plant])), self.socket.try_clone().map_err(failed)?);
        let token = self.token.clone();
        let accept = move || {
            for caller in socket.incoming().map_while(Result::ok) {
                let (seats, token) = (Arc::clone(&seats), token.clone());
                let _ = thread::Builder::new().spawn(move || {
                    admit(caller, &seats, token.as_deref())
                        .unwrap_or_else(|error| tracing::warn!("turned a caller away: {error}"));
                });
            }
        };
        let doorman = thread::Builder::new().name("listener".to_owned()).spawn(accept).map_err(failed)?;
        let door = Rc::new(Door { socket: self.socket, doorman: Some(doorman), options: self.options });
        Ok((Box::new(Awaited::new(Rc::clone(&door), plants)), Box::new(Awaited::new(door, controllers))))
    }
}

fn admit(mut caller: UnixStream, seats: &Seats, token: Option<&str>) -> io::Result<()> {
    check_user(&caller)?;
    caller.set_read_timeout(Some(GREETING_TIME))?;
    let mut opening = [0; GREETING.len() + 1];
    caller.read_exact(&mut opening)?;
    let [greeting @ .., role] = opening;
    if greeting != GREETING || role > seat_of(Side::Continuous) {
        return Err(io::Error::other("its greeting is not ours"));
    }
    if let Some(token) = token {
        check_token(&mut caller, token)?;
    }
    let mut seats = seats.lock().unwrap_or_else(PoisonError::into_inner);
    let seat = &mut seats[usize::from(role)];
    let admit = match seat {
        Ok(admit) => admit,
        Err(verdict) => return caller.write_all(&[*verdict]),
    };
    let file = Region::create()?;
    let region = Region::map(&file)?;
    let (files, mut space) = ([file.as_fd()], [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))]);
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&files));
    net::sendmsg(&caller, &[IoSlice::new(&[WELCOME])], &mut control, SendFlags::NOSIGNAL)?;
    let _ = admit.send((region, caller));
    *seat = Err(IS_TAKEN);
    Ok(())
}

fn check_token(caller: &mut UnixStream, token: &str) -> io::Result<()> {
    caller.write_all(&[WANTS_TOKEN])?;
    let mut shown = Vec::new();
    BufReader::new(Read::take(&*caller, CREDENTIAL_LIMIT + 1)).read_until(b'\n', &mut shown)?;
    if is_same_token(shown.trim_ascii_end(), token) {
        return Ok(());
    }
    // A caller of the first release knows of no token here, and has left already.
    let _ = caller.write_all(&[HAS_WRONG_TOKEN]);
    Err(io::Error::other("its token is missing or wrong"))
}

/// Keeps the address taken while any link lives.
struct Door {
    socket: UnixListener,
    doorman: Option<thread::JoinHandle<()>>,
    options: Options,
}

impl Drop for Door {
    fn drop(&mut self) {
        // This makes the blocked `accept` fail.
        if net::shutdown(&self.socket, net::Shutdown::Both).is_ok() {
            self.doorman.take().map(thread::JoinHandle::join);
        }
    }
}

/// A listener's link, which becomes real when its caller arrives.
struct Awaited<Out, In> {
    link: Option<ShmLink<Out, In>>,
    greeting: Option<Out>,
    admitted: Receiver<(Region, UnixStream)>,
    door: Rc<Door>,
}

impl<Out: Coded, In: Coded> Awaited<Out, In> {
    fn new(door: Rc<Door>, admitted: Receiver<(Region, UnixStream)>) -> Self {
        Self { link: None, greeting: None, admitted, door }
    }

    #[cold]
    fn wait_for_caller(&mut self, wait: Wait) -> Result<(), Failure> {
        let has_aborted = self.greeting.as_ref().is_some_and(|message| message.as_abort().is_some());
        let limit = if wait == Wait::No || has_aborted { Duration::ZERO } else { NAP };
        let Ok((region, socket)) = self.admitted.recv_timeout(limit) else {
            return if has_aborted { Err(peer_failure("no peer has joined")) } else { Ok(()) };
        };
        let link = ShmLink::new(region, socket, &self.door.options);
        let link =
            self.link.insert(link.map_err(|error| peer_failure(format!("cannot start the link: {error}")))?);
        self.greeting.take().map_or(Ok(()), |greeting| link.send(&greeting))
    }
}

impl<Out: Coded, In: Coded> Link<Out, In> for Awaited<Out, In> {
    fn send(&mut self, message: &Out) -> Result<(), Failure> {
        match &mut self.link {
            Some(link) => link.send(message),
            None => {
                self.greeting = Some(message.clone());
                Ok(())
            }
        }
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure> {
        match &mut self.link {
            Some(link) => link.receive(wait),
            None => self.wait_for_caller(wait).map(|()| None),
        }
    }
}
