//! One random run of the code, which the automata follow.

use std::collections::{BTreeSet, VecDeque};
use std::thread;

use fastrand::Rng;
use hybridge_protocol::Side;
use hybridge_verify::Edge;

use super::automata::Automata;
use super::code::Code;
use super::letter::{Kind, Letter, View};

const SIDES: [Side; 2] = [Side::Discrete, Side::Continuous];
/// Stop times from 0, where only microsteps are left, to one that is out of view for many turns.
const STOPS: [u64; 5] = [0, 1, 2, 3, 8];
/// The weight of an ordinary step. One that ends the run has less, so that many runs are long.
const USUAL: u32 = 200;

#[derive(Clone, Copy, Debug)]
enum Step {
    Send(Side, Letter),
    Deliver(Side),
    Cut,
    /// A side that has aborted stops listening.
    Linger(Side),
}

pub(super) struct Run<'a> {
    seed: u64,
    random: Rng,
    view: View,
    code: Code,
    automata: Automata<'a>,
    /// By side: what is on its way there, and what the code would let it send.
    queues: [VecDeque<Letter>; 2],
    sendable: [Vec<Letter>; 2],
    is_cut: bool,
    fault_weight: u32,
    history: Vec<Step>,
}

impl<'a> Run<'a> {
    pub(super) fn new(seed: u64, view: View, automata: Automata<'a>) -> Self {
        let mut random = Rng::with_seed(seed);
        Self {
            seed,
            view,
            code: Code::new(view, random.choice(STOPS).unwrap()),
            automata,
            queues: Default::default(),
            sendable: Default::default(),
            is_cut: false,
            fault_weight: random.choice([1, 1, 10, 40]).unwrap(),
            history: Vec::new(),
            random,
        }
    }

    /// Runs until both sides have ended, and returns the edges that were taken.
    pub(super) fn complete(mut self) -> BTreeSet<Edge> {
        SIDES.into_iter().for_each(|side| self.compare(side));
        while !SIDES.into_iter().all(|side| self.has_ended(side)) {
            let step = self.choose();
            self.history.push(step);
            self.take(step);
        }
        std::mem::take(&mut self.automata.taken)
    }

    fn has_ended(&self, side: Side) -> bool {
        matches!(self.code.state(side).as_str(), "Done" | "Failed")
    }

    fn choose(&mut self) -> Step {
        let mut steps = Vec::from_iter((!self.is_cut).then_some((Step::Cut, self.fault_weight)));
        for side in SIDES {
            steps.extend(self.sendable[side as usize].iter().map(|&letter| {
                let weight = match letter.kind {
                    Kind::Abort => self.fault_weight,
                    Kind::Finish => USUAL / 4,
                    _ if letter.last || letter.failure => USUAL / 4,
                    _ => USUAL,
                };
                (Step::Send(side, letter), weight)
            }));
            steps.extend(self.queues[side as usize].front().map(|_| (Step::Deliver(side), USUAL)));
            steps.extend(
                (self.is_cut && self.code.state(side) == "Aborting").then_some((Step::Linger(side), USUAL)),
            );
        }
        let mut lot = self.random.u32(..steps.iter().map(|(_, weight)| weight).sum::<u32>());
        steps
            .into_iter()
            .find(|&(_, weight)| lot.checked_sub(weight).map(|rest| lot = rest).is_none())
            .unwrap()
            .0
    }

    fn take(&mut self, step: Step) {
        let side = match step {
            Step::Send(side, letter) => {
                assert_eq!(self.code.judge(side, side, letter), Some(true));
                self.automata.send(side, letter);
                self.post(side.other(), letter);
                side
            }
            Step::Deliver(side) => {
                let letter = self.queues[side as usize].pop_front().unwrap();
                assert_eq!(self.code.judge(side, side.other(), letter), Some(true), "{letter:?} is refused");
                self.automata.deliver(side, letter.kind);
                side
            }
            Step::Linger(side) if self.automata.linger(side) => {
                self.code.lose_peer(side);
                side
            }
            Step::Linger(_) => return,
            Step::Cut => {
                self.queues = Default::default();
                SIDES.into_iter().for_each(|side| self.post(side, Letter::plain(Kind::Lost)));
                self.is_cut = true;
                return self.automata.cut();
            }
        };
        if self.has_ended(side) {
            self.queues[side as usize].clear();
            self.post(side.other(), Letter::plain(Kind::Lost));
        }
        self.compare(side);
    }

    fn post(&mut self, to: Side, letter: Letter) {
        if !self.is_cut && !self.has_ended(to) {
            self.queues[to as usize].push_back(letter);
        }
    }

    /// Offers `side` every letter, to send and to receive, in the code and in the model.
    fn compare(&mut self, side: Side) {
        let state = self.code.state(side);
        assert_eq!(
            state,
            self.automata.location(side),
            "the {side} side's state in the code, and in the model"
        );
        self.sendable[side as usize].clear();
        for (sender, moves) in [side, side.other()].into_iter().zip(self.automata.moves(side)) {
            let (is_own, verb) = if sender == side { (true, "sending") } else { (false, "receiving") };
            for letter in self.view.alphabet(sender) {
                let is_cramped = is_own && letter.kind == Kind::Trace && !self.code.leaves_room(letter.tag);
                if is_cramped || !self.code.fits_stop(side, sender, letter) {
                    continue;
                }
                let mut code = self.code.clone();
                let verdict = code.judge(side, sender, letter);
                let next = code.state(side);
                if verdict.is_some() || is_own {
                    assert_eq!(
                        (verdict == Some(true)).then_some(&next),
                        moves.get(&letter),
                        "where {verb} {letter:?} takes the {side} side from {state}: in the code, and in the model"
                    );
                }
                assert!(verdict == Some(true) || next == state, "a refusal has changed the state");
                self.sendable[side as usize].extend((is_own && verdict == Some(true)).then_some(letter));
            }
        }
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("in the run with seed {}, after:", self.seed);
            self.history.iter().for_each(|step| eprintln!("  {step:?}"));
        }
    }
}
