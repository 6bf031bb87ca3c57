//! What the tests of both roles share: waiting for the client, counting cases, and the early endings.

use std::time::{Duration, Instant};

use hybridge_protocol::{
    Endpoint, ErrorKind, Failure, Interface, Ledger, MICROSTEP_LIMIT, Message, Port, Tag, Terms, Wait, Wiring,
};

/// What this side calls itself.
pub(super) const NAME: &str = "conform";

/// How far a value may be from the reference model's. Any solver integrates a constant slope far better,
/// and a tick too many or too few is a hundred times more.
const VALUE_TOLERANCE: f64 = 1e-5;

pub(super) fn is_close(received: f64, expected: f64) -> bool {
    (received - expected).abs() <= VALUE_TOLERANCE
}

pub(super) fn check_microstep(rule: u8, tag: Tag) -> Result<(), Failure> {
    if tag.microstep < MICROSTEP_LIMIT {
        return Ok(());
    }
    Err(Failure::broken_rule(rule, "expected time to go on or end, received microsteps without end"))
}

/// How the run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// In order, after all the cases of a run
    Finish,
    /// With Abort, part of the way
    Abort,
    /// At the handshake: the client's inputs are not offered, so it must refuse
    Refusal,
    /// With a failure in the plant's answer (for a discrete client)
    Failure,
}

impl Ending {
    /// The part of a script that is played before this ending.
    pub(super) fn part<T>(self, script: &[T]) -> &[T] {
        match self {
            Self::Finish => script,
            Self::Abort | Self::Failure => &script[..2],
            Self::Refusal => &[],
        }
    }

    pub(super) fn case(self) -> &'static str {
        match self {
            Self::Finish => "the orderly end",
            Self::Abort => "an abort",
            Self::Refusal => "ports that do not fit",
            Self::Failure => "a failure of the plant",
        }
    }
}

/// How a case that did not fail has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// The client did the right thing.
    Passed,
    /// The client does not name this ability.
    Skipped(&'static str),
}

/// How a client has fared.
#[derive(Debug, Default)]
pub struct Verdict {
    /// The cases so far, in their order.
    pub marks: Vec<Mark>,
    /// Why the next case did not pass.
    pub failure: Option<Failure>,
    /// A sentence on what else was tested.
    pub remark: Option<String>,
}

/// One client's run through the cases.
pub(super) struct Exam<I: Interface> {
    endpoint: Endpoint<'static, I, ()>,
    /// How long a client that has joined may take for a message. Zero is for ever.
    patience: Duration,
    verdict: Verdict,
}

impl<I: Interface + Default> Exam<I> {
    /// Plays a script. The client is told of a failure too.
    pub(super) fn hold(
        endpoint: Endpoint<'static, I, ()>,
        patience: Duration,
        script: impl FnOnce(&mut Self) -> Result<(), Failure>,
    ) -> Verdict {
        let mut exam = Self { endpoint, patience, verdict: Verdict::default() };
        let failure = script(&mut exam).err();
        if let Some(failure) = &failure {
            exam.endpoint.abort(failure.clone());
        }
        Verdict { failure, ..exam.verdict }
    }

    /// The present case has passed.
    pub(super) fn pass(&mut self) {
        self.verdict.marks.push(Mark::Passed);
    }

    /// The present case is for an ability that the client does not name.
    pub(super) fn skip(&mut self, ability: &'static str) {
        self.verdict.marks.push(Mark::Skipped(ability));
    }

    pub(super) fn remark(&mut self, sentence: String) {
        self.verdict.remark = Some(sentence);
    }

    pub(super) fn send(&mut self, message: &I::Out) -> Result<(), Failure> {
        self.endpoint.send(message)
    }

    /// Waits for a client to join, and returns its `Hello`.
    pub(super) fn admit(&mut self) -> Result<I::In, Failure> {
        self.endpoint.receive()
    }

    /// The client's next message, which has passed the rules of form.
    pub(super) fn receive(&mut self, expected: &str) -> Result<I::In, Failure> {
        let began = Instant::now();
        while self.patience.is_zero() || began.elapsed() < self.patience {
            if let Some(message) = self.endpoint.try_receive(Wait::Briefly)? {
                return Ok(message);
            }
        }
        let how = format!("expected {expected}, received nothing within {:?}", self.patience);
        Err(Failure::broken_rule(6, how))
    }

    /// The terms, once both `Hello`s have passed.
    pub(super) fn terms(&self) -> &Terms {
        self.endpoint.ledger().map(Ledger::terms).expect("both Hellos have passed")
    }

    /// Aborts while this side holds the turn, so that no message can honestly cross it.
    pub(super) fn abort(&mut self) -> Result<(), Failure> {
        let now = self.endpoint.ledger().and_then(Ledger::now);
        self.send(&I::Out::abort(Failure::new(ErrorKind::Model, "this abort is a test").at(now)))?;
        self.expect_silence("Abort")
    }

    /// The client must close the stream, and say nothing more.
    pub(super) fn expect_silence(&mut self, after: &str) -> Result<(), Failure> {
        let expected = format!("the stream to close after {after}");
        let received = match self.receive(&expected) {
            Ok(message) => message.name(),
            // Any way of going will do, since a client may well end its process here.
            Err(failure) if failure.kind == ErrorKind::Peer => return Ok(()),
            Err(failure) if failure.kind == ErrorKind::Protocol => return Err(failure),
            Err(_) => "Abort",
        };
        Err(Failure::broken_rule(6, format_args!("expected {expected}, received {received}")))
    }

    /// The client must abort with this kind of failure, as `rule` demands.
    pub(super) fn expect_abort(&mut self, rule: u8, kind: ErrorKind) -> Result<(), Failure> {
        let expected = format!("Abort of the kind `{}`", kind.name());
        let received = match self.receive(&expected) {
            Ok(message) => message.name().to_owned(),
            Err(failure) if failure.kind == kind => return Ok(()),
            Err(failure) if failure.kind == ErrorKind::Protocol => return Err(failure),
            Err(failure) => format!("`{}`: {failure}", failure.kind.name()),
        };
        Err(Failure::broken_rule(rule, format_args!("expected {expected}, received {received}")))
    }

    /// Checks that the client has the ports of the reference model, and wires this side's inputs.
    pub(super) fn wire(&self, own: &[Port], client: &[Port]) -> Result<Wiring, Failure> {
        let (side, client_side) = (I::Out::SENDER, I::In::SENDER);
        let wiring = Wiring::new(client_side, client, own).and_then(|_| Wiring::new(side, own, client));
        wiring.map_err(|mut failure| {
            failure.message =
                format!("the client's ports are not those of the reference model, so {failure}");
            failure
        })
    }
}
