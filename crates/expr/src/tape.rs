//! Compiled expressions. Evaluating them allocates nothing.

use std::rc::Rc;

use crate::op::Columns;
use crate::schedule::{Instruction, ScalarTransfers, Schedule};
use crate::{Graph, Leaf, Node, Op};

/// Some roots of a graph, compiled for evaluation on numbers.
#[derive(Clone, Debug)]
pub struct Tape {
    schedule: Schedule,
    columns: Vec<Rc<[f64]>>,
    /// Their number is a power of two, so that a mask takes the place of a bounds check.
    registers: Vec<f64>,
    /// Present if the schedule is too small to gain from vector loops.
    scalar: Option<ScalarTransfers>,
}

impl Tape {
    /// Compiles the roots.
    pub fn new(graph: &Graph, roots: &[Node]) -> Self {
        let schedule = Schedule::new(graph, roots);
        let mut registers = schedule.preset.clone();
        registers.resize((registers.len() + schedule.instructions.len()).next_power_of_two(), 0.0);
        Self { scalar: schedule.scalar_transfers(), schedule, columns: graph.columns.clone(), registers }
    }

    /// How many operations an evaluation takes.
    pub fn cost(&self) -> usize {
        self.schedule.instructions.len()
    }

    /// Evaluates the roots into `results`, with the leaves' values in `banks`.
    #[inline]
    pub fn run(&mut self, banks: &[&[f64]], results: &mut [f64]) {
        // A small plant is evaluated several times in each exchange, and would mostly be setting up loops.
        let Some(ScalarTransfers { loads, stores }) = &self.scalar else {
            return self.run_blocks(banks, results);
        };
        let (registers, mask) = masked(&mut self.registers);
        // The leaves have the first registers, in the order of the loads.
        for (register, load) in registers.iter_mut().zip(loads) {
            *register = banks[load.bank as usize][load.index as usize];
        }
        execute_scalar(&self.schedule.instructions, registers, self.schedule.preset.len(), &self.columns);
        // This is the same slice. Without it, the compiler narrows the mask to 32 bits and checks each index.
        let registers = &registers[..=mask];
        for (result, &register) in results.iter_mut().zip(stores) {
            *result = registers[register as usize & mask];
        }
    }

    /// Evaluates the roots into `results`, asking `leaf` for each value that is needed.
    pub fn run_with(&mut self, mut leaf: impl FnMut(Leaf) -> f64, results: &mut [f64]) {
        self.schedule.load(&mut self.registers, &mut leaf);
        self.execute(results);
    }

    /// Kept out of line, so that [`Self::run`] stays small enough to inline.
    #[inline(never)]
    fn run_blocks(&mut self, banks: &[&[f64]], results: &mut [f64]) {
        for load in &self.schedule.loads {
            copy(&banks[load.bank][load.index..], &mut self.registers[load.register..], load.length);
        }
        self.execute(results);
    }

    /// Runs the instructions on registers whose leaves are loaded.
    fn execute(&mut self, results: &mut [f64]) {
        let registers = self.registers.as_mut_slice();
        let first_result = self.schedule.preset.len();
        for block in &self.schedule.blocks {
            let instructions = &self.schedule.instructions[block.instructions.clone()];
            let start = block.instructions.start;
            match block.strides {
                None => execute_scalar(instructions, registers, first_result + start, &self.columns),
                Some(strides) => {
                    // A run reads none of its own results, so all its operands are in `earlier`.
                    let (earlier, later) = registers.split_at_mut(first_result + start);
                    execute_vector(instructions[0], strides, earlier, &mut later[..instructions.len()]);
                }
            }
        }
        for store in &self.schedule.stores {
            copy(&registers[store.register..], &mut results[store.index..], store.length);
        }
    }
}

/// The registers with the mask for their indices. The compiler sees that `index & mask` is below the length,
/// and drops the bounds checks.
#[inline(always)]
fn masked(registers: &mut [f64]) -> (&mut [f64], usize) {
    let mask = registers.len().checked_sub(1).expect("there is a register");
    (registers, mask)
}

/// Copies `length` values. A single one is assigned, since a call to `memcpy` would cost far more.
#[inline(always)]
fn copy(from: &[f64], to: &mut [f64], length: usize) {
    if length == 1 { to[0] = from[0] } else { to[..length].copy_from_slice(&from[..length]) }
}

/// Runs instructions one by one, with their results in the registers from `first_result` on.
#[inline(always)]
fn execute_scalar(
    instructions: &[Instruction],
    registers: &mut [f64],
    first_result: usize,
    columns: &Columns,
) {
    let (registers, mask) = masked(registers);
    for (result, Instruction { op, operands }) in (first_result..).zip(instructions) {
        let operand = |place: usize| registers[operands[place] as usize & mask];
        registers[result & mask] = op.apply(operand(0), operand(1), || operand(2), columns);
    }
}

/// Runs one operation once for each of `results`, starting from the operands of its first instruction.
fn execute_vector(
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
                for ((result, &a), &b) in results.iter_mut().zip(a).zip(b) {
                    *result = apply(a, b);
                }
            }
            [true, false, _] => {
                for (result, &a) in results.iter_mut().zip(a) {
                    *result = apply(a, b[0]);
                }
            }
            // In a run, at least one operand moves.
            [false, ..] => {
                for (result, &b) in results.iter_mut().zip(b) {
                    *result = apply(a[0], b);
                }
            }
        }
    }
    let operands = operands.map(|register| &registers[register as usize..]);
    // Choosing the operation outside the loops lets the compiler vectorize each of them.
    match (op, operands[0][0]) {
        (Op::Add, _) => each(results, operands, strides, |a, b| a + b),
        (Op::Sub, _) => each(results, operands, strides, |a, b| a - b),
        (Op::Mul, _) => each(results, operands, strides, |a, b| a * b),
        (Op::Div, _) => each(results, operands, strides, |a, b| a / b),
        (Op::Neg, _) => each(results, operands, strides, |a, _| -a),
        (Op::Square, _) => each(results, operands, strides, |a, _| a * a),
        // A run of selections has one condition for all.
        (Op::Select, 1.0) => copy(operands[1], results, results.len()),
        (Op::Select, 0.0) => copy(operands[2], results, results.len()),
        (Op::Select, _) => results.fill(f64::NAN),
        _ => unreachable!("the schedule makes no run of {op:?}"),
    }
}
