//! `hybridge run` and `hybridge demo`.

use std::path::Path;
use std::process::Command;
use std::{env, io};

use hybridge_model::Model;
use hybridge_protocol::{Interrupt, Side};
use hybridge_run::{ChildLink, Ending, Job, Supervisor};
use hybridge_transport::Address;
use tracing::subscriber::NoSubscriber;

use super::common::contain_fmus;
use crate::account::{Exit, conclude};
use crate::flags::{OutputFlags, Transport, WholeFlags, joined};
use crate::signals::interrupt_on_signal;
use crate::{examples, terminal};

pub(crate) fn run(path: &Path, mut flags: WholeFlags, verbosity: u8) -> Exit {
    let supervisor = Supervisor::default();
    let at_second_signal = supervisor.clone();
    let interrupt = interrupt_on_signal(move || at_second_signal.kill())?;
    let name = examples::model_name(path);
    flags.run.output.default_to(&name);
    let output = &flags.run.output;
    let job = Job::new(Side::Discrete, flags.run.to_request(flags.sync), interrupt.clone(), None)?;
    let model = examples::open(path, job.overrides())?;
    let link = match flags.transport {
        Transport::Inproc => return in_process(&job, &model, output, &interrupt),
        Transport::Grpc => ChildLink::Grpc,
        Transport::Shm => ChildLink::SharedMemory,
    };
    // Each child gives the warnings about its own half.
    tracing::subscriber::with_default(NoSubscriber::default(), || model.check())?;
    drop((job, model));

    let options = flags.timeouts.to_options(&interrupt);
    let command = |side, address: &Address, folder: &Path| {
        child_command(side, address, folder, path, &flags, verbosity)
    };
    match supervisor.run(&name, link, &options, output.folder(), command, terminal::complain)? {
        Ending::Reported(code) => Ok(code),
        Ending::Salvaged(summary) => conclude(&name, output, &summary),
    }
}

fn in_process(job: &Job, model: &Model, output: &OutputFlags, interrupt: &Interrupt) -> Exit {
    let (kernel, simulator) = model.whole()?;
    contain_fmus(model, output, None, interrupt);
    let recorder = job.open_results()?;
    let summary = terminal::with_progress(output.quiet, recorder.progress(), || {
        job.run_discrete(kernel, recorder, || Ok(hybridge_run::link_to(simulator, interrupt)))
    });
    conclude(model.name(), output, &summary)
}

/// This program again, as one half of the run.
fn child_command(
    side: Side,
    address: &Address,
    private_folder: &Path,
    model: &Path,
    flags: &WholeFlags,
    verbosity: u8,
) -> io::Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.arg(side.to_string());
    match side {
        Side::Continuous => {
            command.arg(format!("--listen={address}")).arg("--quiet");
        }
        Side::Discrete => {
            command.arg(format!("--connect={address}")).args(flags.run.output.to_args());
            command.args(flags.sync.sync.map(|mode| joined("--sync=", mode.name())));
            command.args(flags.run.realtime.map(|factor| format!("--realtime={factor}")));
        }
    }
    command.args(flags.run.model.to_args());
    command.arg(format!("--peer-timeout={}", flags.timeouts.peer_timeout.as_secs_f64()));
    command.arg(format!("--connect-timeout={}", flags.timeouts.connect_timeout.as_secs_f64()));
    command.arg(joined("--supervised=", private_folder));
    command.args(flags.run.resume.iter().map(|journal| joined("--resume=", journal)));
    command.args((0..verbosity).map(|_| "-v"));
    command.arg("--").arg(model);
    Ok(command)
}
