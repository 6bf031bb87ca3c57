//! A message as bytes in shared memory.
//!
//! The layout is that of the first release, so a program that was linked against it can still join. Such a
//! program ignores whatever follows a message, so that is where later fields go.

use hybridge_protocol::{ContinuousMessage, DiscreteMessage, Failure, Message, binary};

/// A message that can cross shared memory.
pub(crate) trait Coded: Message {
    fn encode(&self, bytes: &mut Vec<u8>);

    fn decode(bytes: &[u8]) -> Result<Self, Failure>;
}

impl Coded for DiscreteMessage {
    #[inline]
    fn encode(&self, bytes: &mut Vec<u8>) {
        binary::encode(self, bytes);
    }

    #[inline]
    fn decode(mut bytes: &[u8]) -> Result<Self, Failure> {
        binary::decode(&mut bytes)
    }
}

impl Coded for ContinuousMessage {
    #[inline]
    fn encode(&self, bytes: &mut Vec<u8>) {
        binary::encode(self, bytes);
        if let Self::Answer(answer) = self {
            binary::encode(&answer.work, bytes);
            if !answer.slides.is_empty() {
                binary::encode(&answer.slides, bytes);
            }
        }
    }

    #[inline]
    fn decode(mut bytes: &[u8]) -> Result<Self, Failure> {
        let mut message = binary::decode(&mut bytes)?;
        if let Self::Answer(answer) = &mut message
            && !bytes.is_empty()
        {
            answer.work = binary::decode(&mut bytes)?;
            if !bytes.is_empty() {
                answer.slides = binary::decode(&mut bytes)?;
            }
        }
        Ok(message)
    }
}

#[cfg(test)]
mod tests {
    use hybridge_protocol::{Answer, ContinuousMessage, Reason, SlideChange, Tag, Work};

    use super::Coded;

    /// `Reached` at (7, 1) with no signals, as the first release writes it.
    const RELEASED: [u8; 10] = [2, 0, 7, 1, 0, 0, 0, 0, 0, 0];

    #[test]
    fn later_fields_follow_an_answer_as_the_first_release_knows_it() {
        let mut answer = Answer::new(Reason::Reached, Tag::new(7, 1), Vec::new());
        assert_eq!(ContinuousMessage::decode(&RELEASED), Ok(ContinuousMessage::Answer(answer.clone())));

        answer.work = Work::new(3, 2, 20);
        answer.slides.push(SlideChange::new(Tag::new(5, 0), "v = 0".to_owned(), true));
        let (message, mut bytes) = (ContinuousMessage::Answer(answer), Vec::new());
        message.encode(&mut bytes);
        assert!(bytes.starts_with(&RELEASED));
        assert_eq!(ContinuousMessage::decode(&bytes), Ok(message));
    }
}
