//! Compiled expressions. Evaluating them allocates nothing.

use std::rc::Rc;

use crate::op::Columns;
use crate::schedule::{Instruction, Schedule};
use crate::{Graph, Interval, Leaf, Node, Op};

/// Some roots of a graph, compiled for evaluation on numbers.
#[derive(Clone, Debug)]
pub struct Tape {
    schedule: Schedule,
    columns: Vec<Rc<[f64]>>,
    /// Their number is a power of two, so that a mask takes the place of a bounds check.
    registers: Vec<f64>,
    /// If the schedule has no runs: each load's bank and index, and each result's register.
    narrow: Option<(Vec<[u32; 2]>, Vec<u32>)>,
}

impl Tape {
    /// Compiles the roots.
    pub fn new(graph: &Graph, roots: &[Node]) -> Self {
        let schedule = Schedule::new(graph, roots);
        let mut registers = schedule.preset.clone();
        registers.resize((registers.len() + schedule.instructions.len()).next_power_of_two(), 0.0);
        Self { narrow: schedule.one_by_one(), schedule, columns: graph.columns.clone(), registers }
    }

    /// How many operations an evaluation takes.
    pub fn cost(&self) -> usize {
        self.schedule.instructions.len()
    }

    /// Evaluates the roots into `results`, with the leaves' values in `banks`.
    #[inline]
    pub fn run(&mut self, banks: &[&[f64]], results: &mut [f64]) {
        // A small plant is evaluated several times in each exchange, and most of that would be setting up loops.
        let Some((loads, stores)) = &self.narrow else { return self.run_wide(banks, results) };
        let (registers, mask) = masked(&mut self.registers);
        for (register, &[bank, index]) in registers.iter_mut().zip(loads) {
            *register = banks[bank as usize][index as usize];
        }
        one_by_one(&self.schedule.instructions, registers, self.schedule.preset.len(), &self.columns);
        for (result, &register) in results.iter_mut().zip(stores) {
            *result = registers[register as usize & mask];
        }
    }

    /// Likewise, asking for each leaf that is needed.
    pub fn run_with(&mut self, mut leaf: impl FnMut(Leaf) -> f64, results: &mut [f64]) {
        load_each(&self.schedule, &mut self.registers, &mut leaf);
        self.execute(results);
    }

    #[inline(never)]
    fn run_wide(&mut self, banks: &[&[f64]], results: &mut [f64]) {
        for load in &self.schedule.loads {
            copy(&banks[load.bank][load.outside..], &mut self.registers[load.register..], load.length);
        }
        self.execute(results);
    }

    fn execute(&mut self, results: &mut [f64]) {
        let (registers, first_result) = (self.registers.as_mut_slice(), self.schedule.preset.len());
        for block in &self.schedule.blocks {
            let (instructions, start) =
                (&self.schedule.instructions[block.instructions.clone()], block.instructions.start);
            match block.strides {
                None => one_by_one(instructions, registers, first_result + start, &self.columns),
                Some(strides) => {
                    let (earlier, later) = registers.split_at_mut(first_result + start);
                    all_at_once(instructions[0], strides, earlier, &mut later[..instructions.len()]);
                }
            }
        }
        for store in &self.schedule.stores {
            copy(&registers[store.register..], &mut results[store.outside..], store.length);
        }
    }
}

#[inline(always)]
fn masked(registers: &mut [f64]) -> (&mut [f64], usize) {
    let mask = registers.len().checked_sub(1).expect("there is a register");
    (registers, mask)
}

/// A call to `memcpy` would cost a single value the most.
#[inline(always)]
fn copy(from: &[f64], to: &mut [f64], length: usize) {
    if length == 1 { to[0] = from[0] } else { to[..length].copy_from_slice(&from[..length]) }
}

#[inline(always)]
fn one_by_one(instructions: &[Instruction], registers: &mut [f64], first_result: usize, columns: &Columns) {
    let (registers, mask) = masked(registers);
    for (result, Instruction { op, operands }) in (first_result..).zip(instructions) {
        let operand = |place: usize| registers[operands[place] as usize & mask];
        registers[result & mask] = op.apply(operand(0), operand(1), || operand(2), columns);
    }
}

fn all_at_once(
    Instruction { op, operands }: Instruction,
    strides: [bool; 3],
    registers: &[f64],
    results: &mut [f64],
) {
    #[inline(always)]
    fn each(
        results: &mut [f64],
        [a, b, _]: [&[f64]; 3],
        strides: [bool; 3],
        apply: impl Fn(f64, f64) -> f64,
    ) {
        match strides {
            [true, true, _] => {
                results.iter_mut().zip(a).zip(b).for_each(|((result, &a), &b)| *result = apply(a, b))
            }
            [true, false, _] => results.iter_mut().zip(a).for_each(|(result, &a)| *result = apply(a, b[0])),
            [false, ..] => results.iter_mut().zip(b).for_each(|(result, &b)| *result = apply(a[0], b)),
        }
    }
    let operands = operands.map(|register| &registers[register as usize..]);
    match (op, operands[0][0]) {
        (Op::Add, _) => each(results, operands, strides, |a, b| a + b),
        (Op::Sub, _) => each(results, operands, strides, |a, b| a - b),
        (Op::Mul, _) => each(results, operands, strides, |a, b| a * b),
        (Op::Div, _) => each(results, operands, strides, |a, b| a / b),
        (Op::Neg, _) => each(results, operands, strides, |a, _| -a),
        (Op::Square, _) => each(results, operands, strides, |a, _| a * a),
        (Op::Select, 1.0) => copy(operands[1], results, results.len()),
        (Op::Select, 0.0) => copy(operands[2], results, results.len()),
        (Op::Select, _) => results.fill(f64::NAN),
        _ => unreachable!("the schedule makes no run of {op:?}"),
    }
}

fn load_each<T>(schedule: &Schedule, registers: &mut [T], leaf: &mut impl FnMut(Leaf) -> T) {
    for load in &schedule.loads {
        for offset in 0..load.length {
            registers[load.register + offset] = leaf(Leaf { bank: load.bank, index: load.outside + offset });
        }
    }
}

/// A set of numbers that operations can be carried out on: [`Interval`] or [`crate::Taylor`].
pub trait Enclosure: Copy + From<f64> {
    /// All values that it may take.
    fn range(&self) -> Interval;

    /// Encloses an operation of which some operand varies.
    fn apply(op: Op, a: &Self, b: &Self) -> Self;
}

/// Some roots of a graph, compiled for evaluation on sets of numbers.
///
/// Operations that jump are only bounded where their operands are constant, as they are once latched.
#[derive(Clone, Debug)]
pub struct Bounds<T> {
    schedule: Schedule,
    columns: Vec<Rc<[f64]>>,
    registers: Vec<T>,
}

impl<T: Enclosure> Bounds<T> {
    /// Compiles the roots.
    pub fn new(graph: &Graph, roots: &[Node]) -> Self {
        let schedule = Schedule::new(graph, roots);
        Self {
            registers: schedule.preset.iter().copied().map(T::from).collect(),
            schedule,
            columns: graph.columns.clone(),
        }
    }

    /// Encloses each root, given an enclosure of each leaf.
    pub fn run(&mut self, mut leaf: impl FnMut(Leaf) -> T) -> impl Iterator<Item = &T> {
        let registers = &mut self.registers;
        registers.truncate(self.schedule.preset.len());
        load_each(&self.schedule, registers, &mut leaf);
        for &Instruction { op, operands } in &self.schedule.instructions {
            let [a, b, c] = operands.map(|register| &registers[register as usize]);
            let result = match (op, a.range().as_point(), b.range().as_point()) {
                (Op::Select, Some(1.0), _) => *b,
                (Op::Select, Some(0.0), _) => *c,
                (Op::Select, Some(_), _) => T::from(f64::NAN),
                (_, Some(a), Some(b)) => T::from(op.apply(a, b, || f64::NAN, &self.columns)),
                (_, Some(nan), _) | (_, _, Some(nan)) if nan.is_nan() => T::from(nan),
                _ => T::apply(op, a, b),
            };
            registers.push(result);
        }
        let registers = &self.registers;
        self.schedule
            .stores
            .iter()
            .flat_map(|store| &registers[store.register..store.register + store.length])
    }
}
