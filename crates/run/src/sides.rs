//! Drives a built-in simulator over a link, from the handshake to the end.

use hybridge_continuous::Simulator;
use hybridge_csi::{ContinuousSimulator, Server};
use hybridge_discrete::Kernel;
use hybridge_dsi::{DiscreteSimulator, SyncMode};
use hybridge_protocol::{ContinuousLink, DiscreteLink, Failure, Interrupt, Observer, Work};

/// What decides which messages a side sends, besides its model. A replay must repeat these.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SideOptions {
    pub(crate) mode: SyncMode,
    /// Whether it needs traces for itself.
    pub(crate) records: bool,
    pub(crate) is_paced: bool,
    pub(crate) repeats_format_1: bool,
}

pub(crate) fn run_discrete(
    mut kernel: Kernel,
    link: DiscreteLink<'_>,
    observer: impl Observer,
    options: SideOptions,
    interrupt: &Interrupt,
) -> Result<Work, Failure> {
    let mut hello = kernel.hello();
    hello.wants_traces = options.records;
    let mut session = hybridge_dsi::Session::open(link, hello, observer, interrupt.clone())?;
    if options.is_paced {
        session.visit_rows();
    }
    if options.repeats_format_1 {
        session.repeat_first_release();
    }
    hybridge_dsi::run(&mut kernel, &mut session, options.mode)
}

pub(crate) fn run_continuous(
    simulator: Simulator,
    link: ContinuousLink<'_>,
    observer: impl Observer,
    options: SideOptions,
    interrupt: &Interrupt,
) -> Result<Work, Failure> {
    let mut server = Server::new(simulator, hybridge_csi::Session::new(link, observer, interrupt.clone()));
    if options.records {
        server.record();
    }
    if options.is_paced {
        server.stop_at_rows();
    }
    hybridge_csi::serve(server)
}

/// A link to a plant on this thread, for a discrete side that opens its own session.
pub fn link_to<'a>(plant: impl ContinuousSimulator + 'a, interrupt: &Interrupt) -> DiscreteLink<'a> {
    hybridge_transport::in_process(|replies| {
        let mut server = Server::new(plant, hybridge_csi::Session::new(replies, (), interrupt.clone()));
        // The discrete side learns of any failure from the server's abort.
        move |message| drop(server.handle(message))
    })
}
