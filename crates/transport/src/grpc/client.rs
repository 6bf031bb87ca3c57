//! Dialling a listener.

use std::io;
use std::net::ToSocketAddrs;
use std::pin::pin;
use std::rc::Rc;
use std::time::{Duration, Instant};

use hybridge_protocol::{ContinuousMessage, DiscreteMessage, Failure, MESSAGE_LIMIT};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Response, Status, Streaming};

use super::convert::Convert;
use super::link::{GrpcLink, Host, State, Stream, why_lost};
use super::runtime::Runtime;
use super::wire::co_simulation_client::CoSimulationClient;
use super::{AUTHORIZATION, BEARER, WINDOW, keep_alive, root_cause, tls};
use crate::options::Miss;
use crate::polling::NAP;
use crate::{Address, Options, peer_failure, refused};

/// The longest that one attempt may wait for an answer from the host.
const ATTEMPT: Duration = Duration::from_secs(5);

type Outbound<M> = Request<UnboundedReceiverStream<<M as Convert>::Wire>>;
type Inbound<M> = Result<Response<Streaming<<M as Convert>::Wire>>, Status>;

/// Selects the method by which the side that sends these messages joins.
pub(crate) trait Join: Convert {
    type Reply: Convert;

    async fn join(client: CoSimulationClient<Channel>, request: Outbound<Self>) -> Inbound<Self::Reply>;
}

impl Join for DiscreteMessage {
    type Reply = ContinuousMessage;

    async fn join(mut client: CoSimulationClient<Channel>, request: Outbound<Self>) -> Inbound<Self::Reply> {
        client.join_as_discrete(request).await
    }
}

impl Join for ContinuousMessage {
    type Reply = DiscreteMessage;

    async fn join(mut client: CoSimulationClient<Channel>, request: Outbound<Self>) -> Inbound<Self::Reply> {
        client.join_as_continuous(request).await
    }
}

impl Host for Runtime {
    fn runtime(&self) -> &Runtime {
        self
    }

    fn drains(&self) -> bool {
        true
    }
}

pub(crate) fn dial<Out: Join>(
    address: &Address,
    options: &Options,
) -> Result<impl hybridge_protocol::Link<Out, Out::Reply> + use<Out>, Failure> {
    let token = options.security.token()?;
    let endpoint = endpoint(address, options)?;
    let runtime = Runtime::start()?;
    let channel = options.retry(address, || {
        if let Address::Tcp(host, port) = address {
            let mut targets =
                (host.as_str(), *port).to_socket_addrs().map_err(|error| Miss::Retry(error.to_string()))?;
            if targets.any(|target| !target.ip().is_loopback()) {
                tls::require_for_caller(address, &options.security, token.is_some())?;
            }
        }
        let attempt = async {
            tokio::time::timeout(ATTEMPT.min(options.connect_timeout.max(NAP * 10)), endpoint.connect()).await
        };
        let connected =
            interruptibly(&runtime, options, attempt)?.map_err(|_| Miss::Retry("no answer".to_owned()))?;
        connected.map_err(|error| miss(address, &error))
    })?;

    let (outbound, queued) = mpsc::unbounded_channel();
    let mut request = Request::new(UnboundedReceiverStream::new(queued));
    if let Some(token) = token {
        let value = format!("{BEARER}{token}").parse().expect("a token is printable ASCII");
        request.metadata_mut().insert(AUTHORIZATION, value);
    }
    let client = CoSimulationClient::new(channel).max_decoding_message_size(MESSAGE_LIMIT);
    let called = Instant::now();
    let response = interruptibly(&runtime, options, Out::join(client, request))?.map_err(|status| {
        let message = format!("cannot join {address}: {}", why_lost(&status, called, options.peer_timeout));
        if status.code() == Code::FailedPrecondition { refused(message) } else { peer_failure(message) }
    })?;
    let stream = Stream { outbound, inbound: response.into_inner() };
    Ok(GrpcLink::new(Rc::new(runtime), State::Open(Box::new(stream)), options))
}

fn endpoint(address: &Address, options: &Options) -> Result<Endpoint, Failure> {
    let tls = tls::for_caller(&options.security, address)?;
    let uri = match (address, &tls) {
        (Address::Tcp(..), Some(_)) => format!("https://{address}"),
        (Address::Tcp(..), None) => format!("http://{address}"),
        _ => address.to_string(),
    };
    let unusable =
        |error: tonic::transport::Error| refused(format!("cannot dial {address}: {}", root_cause(&error)));
    let mut endpoint = Endpoint::from_shared(uri)
        .map_err(unusable)?
        .tcp_nodelay(true)
        .initial_stream_window_size(WINDOW)
        .initial_connection_window_size(WINDOW);
    if let Some((interval, timeout)) = keep_alive(options.peer_timeout) {
        endpoint = endpoint
            .http2_keep_alive_interval(interval)
            .keep_alive_timeout(timeout)
            .keep_alive_while_idle(true);
    }
    match tls {
        Some(tls) => endpoint.tls_config(tls).map_err(unusable),
        None => Ok(endpoint),
    }
}

fn interruptibly<F: Future>(runtime: &Runtime, options: &Options, future: F) -> Result<F::Output, Failure> {
    let mut future = pin!(future);
    loop {
        options.interrupt.check()?;
        if let Some(output) = runtime.block_for(NAP, &mut future) {
            return Ok(output);
        }
    }
}

/// Waiting cures a missing listener, but not a bad certificate, a bad path or a closed door.
fn miss(address: &Address, error: &tonic::transport::Error) -> Miss {
    use io::ErrorKind::{InvalidData, InvalidInput, PermissionDenied};
    let cause = root_cause(error);
    match cause.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(InvalidData | InvalidInput | PermissionDenied) | None => {
            Miss::Final(peer_failure(format!("cannot join {address}: {cause}")))
        }
        Some(_) => Miss::Retry(cause.to_string()),
    }
}
