//! The DSI as a state machine. Its states bear the names of the automata in `verification/`.

use hybridge_protocol::{
    ContinuousMessage, DiscreteHello, DiscreteMessage, Failure, Interface, Ledger, Message, Reason, Terms,
};

/// Where the DSI stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// Nothing has been said.
    #[default]
    Idle,
    /// `Hello` is sent.
    WaitHello,
    /// The discrete side holds the turn.
    Start,
    /// `Advance` is sent (the paper's rule 1).
    WaitDataFromCont,
    /// The discrete side holds the turn, after a state event (rule 3).
    StEvDetect,
    /// `Finish` is sent.
    WaitFinished,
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
            Self::Idle => "the discrete side's Hello",
            Self::WaitHello => "the continuous side's Hello",
            Self::Start | Self::StEvDetect => "the discrete side's Advance or Finish",
            Self::WaitDataFromCont => "Trace, Reached, StateEvent or Stopped",
            Self::WaitFinished => "Finished",
            Self::Aborting | Self::Done | Self::Failed => "nothing more",
        }
    }
}

/// The discrete side's view of a run.
#[derive(Clone, Debug, Default)]
pub struct Dsi {
    state: State,
    hello: Option<DiscreteHello>,
    ledger: Option<Ledger>,
}

impl Dsi {
    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    fn out_of_turn(&self, name: &str) -> Failure {
        Failure::broken_rule(6, format_args!("expected {}, received {name}", self.state.expects()))
    }

    #[inline(always)]
    fn enter(&mut self, next: Result<State, Failure>) -> Result<(), Failure> {
        self.state = next.map_err(|failure| failure.in_state(format_args!("DSI state {:?}", self.state)))?;
        Ok(())
    }
}

impl Interface for Dsi {
    type Out = DiscreteMessage;
    type In = ContinuousMessage;

    fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    #[inline]
    fn send(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        use DiscreteMessage::{Abort, Advance, Finish, Hello};
        use State::{
            Aborting, Done, Failed, Idle, StEvDetect, Start, WaitDataFromCont, WaitFinished, WaitHello,
        };
        let next = match (self.state, message, &mut self.ledger) {
            (Start | StEvDetect, Advance(advance), Some(ledger)) => {
                ledger.advance(advance).map(|()| WaitDataFromCont)
            }
            (Start | StEvDetect, Finish(finish), Some(ledger)) => {
                ledger.finish(finish).map(|()| WaitFinished)
            }
            (Idle, Hello(hello), _) => hello.check().map(|()| {
                self.hello = Some((**hello).clone());
                WaitHello
            }),
            (Idle | WaitHello | Start | StEvDetect | WaitDataFromCont | WaitFinished, Abort(_), _) => {
                Ok(Aborting)
            }
            (
                Idle | WaitHello | Start | StEvDetect | WaitDataFromCont | WaitFinished | Aborting | Done
                | Failed,
                ..,
            ) => Err(self.out_of_turn(message.name())),
        };
        self.enter(next)
    }

    #[inline]
    fn receive(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        use ContinuousMessage::{Abort, Answer, Finished, Hello, Trace};
        use State::{
            Aborting, Done, Failed, Idle, StEvDetect, Start, WaitDataFromCont, WaitFinished, WaitHello,
        };
        let next = match (self.state, message, &mut self.ledger, &self.hello) {
            (WaitDataFromCont, Answer(answer), Some(ledger), _) => {
                ledger.answer(answer).map(|()| match answer.reason {
                    Reason::Reached | Reason::Stopped => Start, // the paper's rule 2
                    Reason::StateEvent => StEvDetect,           // its rule 3
                })
            }
            (WaitDataFromCont, Trace(trace), Some(ledger), _) => {
                ledger.trace(trace).map(|()| WaitDataFromCont)
            }
            (WaitHello, Hello(hello), _, Some(own)) => {
                Terms::new(own.clone(), (**hello).clone()).map(|terms| {
                    self.ledger = Some(Ledger::new(terms));
                    Start
                })
            }
            (WaitFinished, Finished(_), ..) => Ok(Done),
            (
                Idle | WaitHello | Start | StEvDetect | WaitDataFromCont | WaitFinished | Aborting,
                Abort(_),
                ..,
            ) => Ok(Failed),
            // The peer sent this before it saw the abort.
            (Aborting, ..) => Ok(Aborting),
            (Idle | WaitHello | Start | StEvDetect | WaitDataFromCont | WaitFinished | Done | Failed, ..) => {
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
