//! A single-threaded tokio runtime that runs on whichever thread needs it.
//!
//! During an exchange that is the simulator's own thread, so no message hops between threads. While the
//! simulator computes, a keeper thread gives the runtime a turn now and then, so that pings are answered.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use hybridge_protocol::Failure;

use crate::peer_failure;

/// How often the keeper looks in. A peer's timeout should be many times this.
const KEEPER_INTERVAL: Duration = Duration::from_millis(20);
/// Rounds of the scheduler in each visit: enough to poll for I/O, read a ping, and write the answer.
const KEEPER_ROUNDS: usize = 4;

pub(super) struct Runtime {
    tokio: Arc<tokio::runtime::Runtime>,
    /// Dropping the sender wakes the keeper, and ends it.
    keeper: Option<(mpsc::Sender<()>, thread::JoinHandle<()>)>,
}

impl Runtime {
    pub(super) fn start() -> Result<Self, Failure> {
        let cannot_start = |error| peer_failure(format!("cannot start the link: {error}"));
        let tokio = Arc::new(
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(cannot_start)?,
        );
        let (alive, ended) = mpsc::channel();
        let shared = Arc::clone(&tokio);
        let keep = move || {
            while ended.recv_timeout(KEEPER_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // If the simulator's thread is inside the runtime, this finds nothing to drive.
                shared.block_on(async {
                    for _ in 0..KEEPER_ROUNDS {
                        tokio::task::yield_now().await;
                    }
                });
            }
        };
        let keeper =
            thread::Builder::new().name("keep-alive".to_owned()).spawn(keep).map_err(cannot_start)?;
        Ok(Self { tokio, keeper: Some((alive, keeper)) })
    }

    #[inline]
    pub(super) fn block_on<F: Future>(&self, future: F) -> F::Output {
        self.tokio.block_on(future)
    }

    /// Runs a future for at most this long.
    pub(super) fn block_for<F: Future>(&self, limit: Duration, future: F) -> Option<F::Output> {
        self.block_on(async { tokio::time::timeout(limit, future).await.ok() })
    }

    pub(super) fn handle(&self) -> &tokio::runtime::Handle {
        self.tokio.handle()
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if let Some((alive, keeper)) = self.keeper.take() {
            drop(alive);
            let _ = keeper.join();
        }
    }
}
