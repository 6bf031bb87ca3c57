//! Both sides on one thread: sending a message calls the continuous side, whose replies are queued.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use hybridge_protocol::{
    ContinuousLink, ContinuousMessage, DiscreteLink, DiscreteMessage, Failure, Link, Wait,
};

use crate::peer_failure;

type Queue = Rc<RefCell<VecDeque<ContinuousMessage>>>;

/// Links the discrete side to a continuous side on the same thread.
///
/// `start` gets the continuous side's end, which only sends. It returns the function that takes each
/// message from the discrete side, and that has sent all its replies by the time it returns.
pub fn in_process<'a, H>(start: impl FnOnce(ContinuousLink<'a>) -> H) -> DiscreteLink<'a>
where
    H: FnMut(&DiscreteMessage) + 'a,
{
    let replies = Queue::default();
    let handle = start(Box::new(Replies(Rc::clone(&replies))));
    Box::new(Calls { handle, replies })
}

struct Calls<H> {
    handle: H,
    replies: Queue,
}

impl<H: FnMut(&DiscreteMessage)> Link<DiscreteMessage, ContinuousMessage> for Calls<H> {
    fn send(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        (self.handle)(message);
        Ok(())
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<ContinuousMessage>, Failure> {
        match self.replies.borrow_mut().pop_front() {
            None => nothing(wait),
            message => Ok(message),
        }
    }
}

struct Replies(Queue);

impl Link<ContinuousMessage, DiscreteMessage> for Replies {
    fn send(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        self.0.borrow_mut().push_back(message.clone());
        Ok(())
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<DiscreteMessage>, Failure> {
        nothing(wait)
    }
}

/// On one thread, what has not come yet never will.
fn nothing<M>(wait: Wait) -> Result<Option<M>, Failure> {
    match wait {
        Wait::No => Ok(None),
        Wait::Briefly => Err(peer_failure("it has nothing more to say")),
    }
}
