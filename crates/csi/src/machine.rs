//! The CSI as a state machine. Its states bear the names of the automata in `verification/`.

use hybridge_protocol::{
    ContinuousMessage, DiscreteHello, DiscreteMessage, Failure, Interface, Ledger, Message, Terms,
};

/// Where the CSI stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// Nothing has been said.
    #[default]
    WaitHello,
    /// The discrete side's `Hello` has come.
    Greeting,
    /// The discrete side holds the turn.
    Start,
    /// `Advance` has come (the paper's rule 4), and the plant integrates.
    Integrate,
    /// `Finish` has come.
    Finishing,
    /// `Abort` is sent, and the peer's may yet cross it.
    Aborting,
    /// The run ended in order.
    Done,
    /// The run ended early.
    Failed,
}

impl State {
    fn expects(self) -> &'static str {
        match self {
            Self::WaitHello => "the discrete side's Hello",
            Self::Greeting => "the continuous side's Hello",
            Self::Start => "Advance or Finish",
            Self::Integrate => "the continuous side's Trace, Reached, StateEvent or Stopped",
            Self::Finishing => "the continuous side's Finished",
            Self::Aborting | Self::Done | Self::Failed => "nothing more",
        }
    }
}

/// The continuous side's view of a run.
#[derive(Clone, Debug, Default)]
pub struct Csi {
    state: State,
    hello: Option<DiscreteHello>,
    ledger: Option<Ledger>,
}

impl Csi {
    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    fn out_of_turn(&self, name: &str) -> Failure {
        Failure::broken_rule(6, format_args!("expected {}, received {name}", self.state.expects()))
    }

    #[inline(always)]
    fn enter(&mut self, next: Result<State, Failure>) -> Result<(), Failure> {
        self.state = next.map_err(|failure| failure.in_state(format_args!("CSI state {:?}", self.state)))?;
        Ok(())
    }
}

impl Interface for Csi {
    type Out = ContinuousMessage;
    type In = DiscreteMessage;

    fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    #[inline]
    fn receive(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        use DiscreteMessage::{Abort, Advance, Finish, Hello};
        use State::{Aborting, Done, Failed, Finishing, Greeting, Integrate, Start, WaitHello};
        let next = match (self.state, message, &mut self.ledger) {
            (Start, Advance(advance), Some(ledger)) => ledger.advance(advance).map(|()| Integrate),
            (Start, Finish(finish), Some(ledger)) => ledger.finish(finish).map(|()| Finishing),
            (WaitHello, Hello(hello), _) => hello.check().map(|()| {
                self.hello = Some((**hello).clone());
                Greeting
            }),
            (WaitHello | Greeting | Start | Integrate | Finishing | Aborting, Abort(_), _) => Ok(Failed),
            // The peer sent this before it saw the abort.
            (Aborting, ..) => Ok(Aborting),
            (WaitHello | Greeting | Start | Integrate | Finishing | Done | Failed, ..) => {
                Err(self.out_of_turn(message.name()))
            }
        };
        self.enter(next)
    }

    #[inline]
    fn send(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        use ContinuousMessage::{Abort, Answer, Finished, Hello, Trace};
        use State::{Aborting, Done, Failed, Finishing, Greeting, Integrate, Start, WaitHello};
        let next = match (self.state, message, &mut self.ledger, &self.hello) {
            // The paper's rule 5 without a state event, and its rule 6 with one.
            (Integrate, Answer(answer), Some(ledger), _) => ledger.answer(answer).map(|()| Start),
            (Integrate, Trace(trace), Some(ledger), _) => ledger.trace(trace).map(|()| Integrate),
            (Greeting, Hello(own), _, Some(hello)) => {
                Terms::new(hello.clone(), (**own).clone()).map(|terms| {
                    self.ledger = Some(Ledger::new(terms));
                    Start
                })
            }
            (Finishing, Finished(_), ..) => Ok(Done),
            (WaitHello | Greeting | Start | Integrate | Finishing, Abort(_), ..) => Ok(Aborting),
            (WaitHello | Greeting | Start | Integrate | Finishing | Aborting | Done | Failed, ..) => {
                Err(self.out_of_turn(message.name()))
            }
        };
        self.enter(next)
    }

    fn lose_peer(&mut self) {
        if self.state != State::Done {
            self.state = State::Failed;
        }
    }
}
