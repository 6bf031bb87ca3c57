//! Compiled expressions, evaluated on sets of numbers.

use std::rc::Rc;

use crate::schedule::{Instruction, Schedule};
use crate::{Enclosure, Graph, Leaf, Node, Op};

/// Some roots of a graph, compiled for evaluation on sets of numbers.
///
/// An operation that jumps, such as a comparison or `Floor`, is bounded only if its operands are constant.
/// So a caller first replaces each jump by a leaf that holds its value between events.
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
        // Each instruction's result has the next register, so the results are pushed anew.
        registers.truncate(self.schedule.preset.len());
        self.schedule.load(registers, &mut leaf);
        for &Instruction { op, operands } in &self.schedule.instructions {
            let [a, b, c] = operands.map(|register| &registers[register as usize]);
            let result = match (op, a.range().as_point(), b.range().as_point()) {
                (Op::Select, Some(1.0), _) => *b,
                (Op::Select, Some(0.0), _) => *c,
                (Op::Select, Some(_), _) => T::from(f64::NAN),
                // On single numbers, the result is exactly the one that a `Tape` gives.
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
