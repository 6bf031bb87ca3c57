//! The past of one delayed expression, as a polynomial for each step.

use std::collections::VecDeque;
use std::rc::Rc;

use hybridge_continuous::polynomial;

/// Pieces are kept in shared blocks of this many, so that a snapshot copies little.
const BLOCK: usize = 128;
/// Stands for a time without end, since bounds on expressions do badly with infinity.
const FOREVER: f64 = 1e300;

/// One step. It holds until the next piece starts, which is before its own end if the solver restarted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub(crate) start: f64,
    pub(crate) length: f64,
    pub(crate) coefficients: [f64; 5],
    /// Pieces with no jump or bend between them make a *stretch*. These are numbered in order.
    pub(crate) stretch: u64,
}

impl Piece {
    /// The value and the slope at a time, which may lie outside it.
    pub(crate) fn at(&self, time: f64) -> (f64, f64) {
        let fraction = (time - self.start) / self.length;
        (
            polynomial::value(self.coefficients, fraction),
            polynomial::slope(self.coefficients, fraction) / self.length,
        )
    }

    /// The second derivative at a time.
    pub(crate) fn curvature(&self, time: f64) -> f64 {
        let around = polynomial::piece(self.coefficients, (time - self.start) / self.length, 1.0);
        2.0 * around[2] / self.length / self.length
    }
}

#[derive(Clone, Debug)]
pub(crate) struct History {
    blocks: VecDeque<Rc<Vec<Piece>>>,
    /// The stretch that is being read. Like a switch, it is latched during a flow.
    stretch: u64,
}

impl History {
    /// A value that has held since before the start.
    pub(crate) fn constant(value: f64) -> Self {
        let piece =
            Piece { start: -FOREVER, length: FOREVER, coefficients: [value, 0.0, 0.0, 0.0, 0.0], stretch: 0 };
        Self { blocks: VecDeque::from([Rc::new(vec![piece])]), stretch: 0 }
    }

    fn len(&self) -> usize {
        (self.blocks.len() - 1) * BLOCK + self.blocks.back().map_or(0, |block| block.len())
    }

    pub(crate) fn piece(&self, number: usize) -> &Piece {
        &self.blocks[number / BLOCK][number % BLOCK]
    }

    pub(crate) fn last(&self) -> &Piece {
        self.piece(self.len() - 1)
    }

    /// How many pieces at the start pass a test.
    fn count_while(&self, test: impl Fn(&Piece) -> bool) -> usize {
        let block = self.blocks.partition_point(|block| test(&block[0])).saturating_sub(1);
        block * BLOCK + self.blocks[block].partition_point(test)
    }

    /// The piece for a time, or the nearest one within the latched stretch, which then goes on smoothly.
    pub(crate) fn find(&self, time: f64) -> usize {
        let is_before = |piece: &Piece| {
            piece.stretch < self.stretch || (piece.stretch == self.stretch && piece.start <= time)
        };
        let number = self.count_while(is_before).saturating_sub(1);
        if self.piece(number).stretch < self.stretch { number + 1 } else { number }
    }

    /// Latches the stretch that holds a time.
    pub(crate) fn latch(&mut self, time: f64) {
        self.stretch = self.piece(self.count_while(|piece| piece.start <= time).saturating_sub(1)).stretch;
    }

    pub(crate) fn latched(&self) -> u64 {
        self.stretch
    }

    /// When the latched stretch starts and ends.
    pub(crate) fn latched_times(&self) -> (f64, f64) {
        let first = self.count_while(|piece| piece.stretch < self.stretch);
        let next = self.count_while(|piece| piece.stretch <= self.stretch);
        // The oldest piece stands for all that has been forgotten.
        let start = if first == 0 { -FOREVER } else { self.piece(first).start };
        (start, if next < self.len() { self.piece(next).start } else { FOREVER })
    }

    pub(crate) fn push(&mut self, piece: Piece) {
        match self.blocks.back_mut().filter(|block| block.len() < BLOCK) {
            Some(block) => Rc::make_mut(block).push(piece),
            None => self.blocks.push_back(Rc::new(vec![piece])),
        }
    }

    /// Takes back the last [`push`](Self::push).
    pub(crate) fn pop(&mut self) {
        match self.blocks.back_mut().filter(|block| block.len() > 1) {
            Some(block) => drop(Rc::make_mut(block).pop()),
            None => drop(self.blocks.pop_back()),
        }
    }

    /// Forgets what is not needed for any time from this one on.
    pub(crate) fn forget_before(&mut self, time: f64) {
        while self.blocks.get(1).is_some_and(|next| next[0].start < time && next[0].stretch <= self.stretch) {
            self.blocks.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{BLOCK, History, Piece};

    #[test]
    fn it_keeps_only_the_window_and_reads_one_stretch() {
        let mut history = History::constant(-1.0);
        for second in 0..10_000u32 {
            let (start, stretch) = (f64::from(second), u64::from(second / 10) + 1);
            history.push(Piece { start, length: 1.0, coefficients: [start, 1.0, 0.0, 0.0, 0.0], stretch });
            history.latch(start - 300.0);
            history.forget_before(start - 300.0);
            assert!(history.len() <= 300 + 2 * BLOCK);
        }
        assert_eq!(history.latched_times(), (9690.0, 9700.0));
        assert_eq!(
            [9000.0, 9693.5, 9900.0].map(|time| history.piece(history.find(time)).start),
            [9690.0, 9693.0, 9699.0]
        );
    }
}
