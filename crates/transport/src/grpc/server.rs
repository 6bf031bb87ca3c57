//! Listening: the socket, and the services on it.

use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::rc::Rc;
use std::sync::Arc;

use hybridge_protocol::{
    ContinuousLink, ContinuousMessage, DiscreteLink, DiscreteMessage, Failure, MESSAGE_LIMIT, Side,
};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tonic::body::Body;
use tonic::codegen::{Service, http};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use super::link::{CLOSING, GrpcLink, Host};
use super::runtime::Runtime;
use super::seat::{Replies, Seat};
use super::wire::co_simulation_server::{CoSimulation, CoSimulationServer};
use super::{WINDOW, keep_alive, root_cause, tls, wire};
use crate::address::cannot_listen;
use crate::platform::unix_socket::{SocketFile, UnixSocket};
use crate::{Address, Options, refused};

/// Enough for the run, health checks and reflection, and a bound on what one caller can hold open.
const STREAMS_PER_CONNECTION: u32 = 16;

pub(crate) struct Listener {
    address: Address,
    socket: Socket,
    server: Server,
    token: Option<String>,
    options: Box<Options>,
}

enum Socket {
    Tcp(TcpListener),
    Unix(UnixSocket),
}

impl Listener {
    pub(crate) fn bind(address: &Address, options: &Options) -> Result<Self, Failure> {
        let token = options.security.token()?;
        let server = server(address, options)?;
        let failed = |error| cannot_listen(address, &error);
        match address {
            Address::Tcp(host, port) => {
                let mut targets: Vec<SocketAddr> =
                    (host.as_str(), *port).to_socket_addrs().map_err(failed)?.collect();
                if targets.iter().any(|target| !target.ip().is_loopback()) {
                    tls::require_for_listener(address, &options.security, token.is_some())?;
                }
                // One target only, or a port in use would be passed over for the same port in IPv6.
                targets.sort_by_key(SocketAddr::is_ipv6);
                targets.truncate(1);
                let socket = TcpListener::bind(targets.as_slice()).map_err(failed)?;
                let bound = socket.local_addr().map_err(failed)?;
                let address = Address::Tcp(bound.ip().to_string(), bound.port());
                Ok(Self {
                    address,
                    socket: Socket::Tcp(socket),
                    server,
                    token,
                    options: Box::new(options.clone()),
                })
            }
            Address::Unix(path) => Ok(Self {
                address: address.clone(),
                socket: Socket::Unix(UnixSocket::bind(path).map_err(failed)?),
                server,
                token,
                options: Box::new(options.clone()),
            }),
            Address::Shm(_) => Err(refused("shared memory needs Linux")),
        }
    }

    pub(crate) fn address(&self) -> Address {
        self.address.clone()
    }

    pub(crate) fn serve(
        self,
        only: Option<Side>,
    ) -> Result<(DiscreteLink<'static>, ContinuousLink<'static>), Failure> {
        let Self { address, socket, server, token, options } = self;
        let (plant, as_discrete) = Seat::new(only != Some(Side::Continuous), token.clone());
        let (controller, as_continuous) = Seat::new(only != Some(Side::Discrete), token);
        let runtime = Runtime::start()?;
        let (stop, stopped) = oneshot::channel::<()>();
        let stopped = async { drop(stopped.await) };
        let services = runtime.block_on(services(Seats { plant, controller }));
        let spawn = || -> io::Result<_> {
            let _inside = runtime.handle().enter();
            Ok(match socket {
                Socket::Tcp(socket) => {
                    socket.set_nonblocking(true)?;
                    let calls = TcpIncoming::from(tokio::net::TcpListener::from_std(socket)?)
                        .with_nodelay(Some(true));
                    (tokio::spawn(server.serve_with_incoming_shutdown(services, calls, stopped)), None)
                }
                Socket::Unix(socket) => {
                    let (calls, file) = socket.into_incoming()?;
                    (tokio::spawn(server.serve_with_incoming_shutdown(services, calls, stopped)), Some(file))
                }
            })
        };
        let (task, _file) = spawn().map_err(|error| cannot_listen(&address, &error))?;
        let host: Rc<dyn Host> = Rc::new(Serving { stop: Some(stop), task, _file, runtime });
        Ok((
            Box::new(GrpcLink::new(Rc::clone(&host), as_discrete, &options)),
            Box::new(GrpcLink::new(host, as_continuous, &options)),
        ))
    }
}

fn server(address: &Address, options: &Options) -> Result<Server, Failure> {
    let (interval, timeout) = keep_alive(options.peer_timeout).unzip();
    let server = Server::builder()
        .initial_stream_window_size(WINDOW)
        .initial_connection_window_size(WINDOW)
        .max_concurrent_streams(STREAMS_PER_CONNECTION)
        .http2_keepalive_interval(interval)
        .http2_keepalive_timeout(timeout);
    match tls::for_listener(&options.security, address)? {
        None => Ok(server),
        Some(tls) => server
            .tls_config(tls)
            .map_err(|error| refused(format!("cannot use the certificate and key: {}", root_cause(&error)))),
    }
}

type Call = http::Request<Body>;
type Reply = tonic::codegen::BoxFuture<http::Response<Body>, std::convert::Infallible>;

/// Routes by the service's name. tonic's own router would add a web framework to the build.
async fn services(seats: Seats) -> tower::util::ServiceFn<impl FnMut(Call) -> Reply + Clone> {
    let mut run = CoSimulationServer::new(seats).max_decoding_message_size(MESSAGE_LIMIT);
    let (reporter, mut health) = tonic_health::server::health_reporter();
    reporter.set_serving::<CoSimulationServer<Seats>>().await;
    // Reflection is built when it is asked for, which spares every run its start-up time.
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(wire::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    const SOUND: &str = "the descriptors come from the build";
    tower::service_fn(move |call: Call| match call.uri().path().split('/').nth(1) {
        Some("grpc.health.v1.Health") => health.call(call),
        Some("grpc.reflection.v1.ServerReflection") => reflection().build_v1().expect(SOUND).call(call),
        Some("grpc.reflection.v1alpha.ServerReflection") => {
            reflection().build_v1alpha().expect(SOUND).call(call)
        }
        _ => run.call(call),
    })
}

struct Seats {
    plant: Arc<Seat<DiscreteMessage, ContinuousMessage>>,
    controller: Arc<Seat<ContinuousMessage, DiscreteMessage>>,
}

#[tonic::async_trait]
impl CoSimulation for Seats {
    type JoinAsDiscreteStream = Replies<ContinuousMessage>;
    type JoinAsContinuousStream = Replies<DiscreteMessage>;

    async fn join_as_discrete(
        &self,
        request: Request<Streaming<wire::DiscreteMessage>>,
    ) -> Result<Response<Self::JoinAsDiscreteStream>, Status> {
        self.controller.call(request)
    }

    async fn join_as_continuous(
        &self,
        request: Request<Streaming<wire::ContinuousMessage>>,
    ) -> Result<Response<Self::JoinAsContinuousStream>, Status> {
        self.plant.call(request)
    }
}

struct Serving {
    stop: Option<oneshot::Sender<()>>,
    task: JoinHandle<Result<(), tonic::transport::Error>>,
    _file: Option<SocketFile>,
    runtime: Runtime,
}

impl Host for Serving {
    fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    fn drains(&self) -> bool {
        false
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        self.stop = None;
        self.runtime.block_for(CLOSING, &mut self.task);
    }
}
