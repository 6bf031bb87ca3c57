//! Admits one caller of a kind to a listener's run.

use std::pin::Pin;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tokio::sync::{mpsc, oneshot, watch};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::convert::Convert;
use super::link::{State, Stream};
use super::{AUTHORIZATION, BEARER};
use crate::options::is_same_token;
use crate::{SAME_ROLE, TAKEN, WRONG_TOKEN};

pub(super) type Replies<M> =
    Pin<Box<dyn tokio_stream::Stream<Item = Result<<M as Convert>::Wire, Status>> + Send>>;
type Admission<Out, In> = oneshot::Sender<(Stream<Out, In>, In)>;

/// The place of the peer that sends `In`. It goes to the first caller that opens with `Hello` or `Abort`,
/// so one that is silent or sends garbage does not use the run up.
pub(super) struct Seat<Out: Convert, In: Convert> {
    is_offered: bool,
    token: Option<String>,
    /// The discrete side speaks first, so as a listener it says this to every caller.
    greeting: watch::Receiver<Option<Out::Wire>>,
    admission: Mutex<Option<Admission<Out, In>>>,
}

impl<Out: Convert, In: Convert> Seat<Out, In> {
    /// The seat, and the state of the link that waits for it to be taken.
    pub(super) fn new(is_offered: bool, token: Option<String>) -> (Arc<Self>, State<Out, In>) {
        let (greeter, greeting) = watch::channel(None);
        let (admission, joined) = oneshot::channel();
        let greet = Box::new(move |message| drop(greeter.send_replace(Some(message))));
        let seat = Self { is_offered, token, greeting, admission: Mutex::new(Some(admission)) };
        (Arc::new(seat), State::Listening { greet, joined, has_aborted: false })
    }

    pub(super) fn call(
        self: &Arc<Self>,
        request: Request<Streaming<In::Wire>>,
    ) -> Result<Response<Replies<Out>>, Status> {
        self.authenticate(&request)?;
        if !self.is_offered {
            return Err(Status::failed_precondition(SAME_ROLE));
        }
        if self.admission.lock().unwrap_or_else(PoisonError::into_inner).is_none() {
            return Err(Status::resource_exhausted(TAKEN));
        }
        let (outbound, queued) = mpsc::unbounded_channel();
        let rejection = Arc::new(OnceLock::new());
        let (seat, verdict) = (Arc::clone(self), Arc::clone(&rejection));
        tokio::spawn(async move {
            // This clone keeps the replies open until the verdict is in.
            let _open = outbound.clone();
            if let Err(status) = seat.admit(Stream { outbound, inbound: request.into_inner() }).await {
                tracing::warn!("turned a caller away: {}", status.message());
                let _ = verdict.set(status);
            }
        });
        let ending = tokio_stream::once(()).filter_map(move |()| rejection.get().cloned().map(Err));
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(queued).map(Ok).chain(ending))))
    }

    fn authenticate<T>(&self, request: &Request<T>) -> Result<(), Status> {
        let Some(token) = &self.token else { return Ok(()) };
        let shown = request
            .metadata()
            .get(AUTHORIZATION)
            .and_then(|value| value.as_bytes().strip_prefix(BEARER.as_bytes()));
        if shown.is_some_and(|shown| is_same_token(shown, token)) {
            return Ok(());
        }
        tracing::warn!("turned a caller away: its token is missing or wrong");
        Err(Status::unauthenticated(WRONG_TOKEN))
    }

    async fn admit(&self, mut stream: Stream<Out, In>) -> Result<(), Status> {
        let mut greeting = self.greeting.clone();
        let greet = async {
            if let Ok(Some(message)) = greeting.wait_for(Option::is_some).await.as_deref() {
                let _ = stream.outbound.send(message.clone());
            }
        };
        let opening = tokio::select! {
            biased;
            () = greet => stream.inbound.message().await,
            opening = stream.inbound.message() => opening,
        };
        let opening =
            opening?.ok_or_else(|| Status::invalid_argument("expected Hello, but the stream ended"))?;
        let opening = In::from_wire(opening).map_err(|failure| Status::invalid_argument(failure.message))?;
        if !opening.can_open() {
            return Err(Status::invalid_argument(format!("expected Hello, received {}", opening.name())));
        }
        let admission = self.admission.lock().unwrap_or_else(PoisonError::into_inner).take();
        admission
            .and_then(|admission| admission.send((stream, opening)).ok())
            .ok_or_else(|| Status::resource_exhausted(TAKEN))
    }
}
