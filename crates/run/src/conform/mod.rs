//! Plays the other side against a client that implements a reference model.
//!
//! The DSI and the CSI judge the form of each message. What is left for the scripts is what only a known
//! model can show: that the right thing was said, at the right tag. `docs/writing-a-client.md` defines the
//! two models.

mod continuous;
mod discrete;
mod exam;
mod ramp;
mod ramp_cases;

use hybridge_protocol::{Endpoint, Failure, Side};
use hybridge_transport::{Listener, Options};

use exam::Exam;
pub use exam::{Ending, Mark, Verdict};

/// Waits for a client that plays `role`, and takes it through the cases. Returns their names, and the verdict.
pub fn examine(
    role: Side,
    end: Ending,
    listener: Listener,
    options: &Options,
) -> Result<(Vec<&'static str>, Verdict), Failure> {
    let interrupt = options.interrupt.clone();
    let mut cases = vec!["the handshake"];
    let verdict = match role {
        Side::Discrete => {
            cases.extend(end.part(discrete::SCRIPT).iter().map(|cue| cue.case));
            let endpoint = Endpoint::new(listener.into_continuous()?, (), interrupt);
            Exam::hold(endpoint, options.peer_timeout, |exam| discrete::examine(exam, end))
        }
        Side::Continuous => {
            cases.extend(end.part(ramp_cases::CASES).iter().map(|case| case.name));
            let endpoint = Endpoint::new(listener.into_discrete()?, (), interrupt);
            Exam::hold(endpoint, options.peer_timeout, |exam| continuous::examine(exam, end))
        }
    };
    cases.push(end.case());
    options.interrupt.check()?;
    Ok((cases, verdict))
}
