//! Lays a graph out as instructions on registers.
//!
//! Large models repeat one equation for many elements. So operations of the same shape are put side by
//! side, with their results in consecutive registers. Their operands then tend to be consecutive too, and
//! a whole run of them becomes one loop that the compiler has vectorized.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Definition, Graph, Node, Op};

/// A shorter run costs more to set up than it saves.
const SHORTEST_RUN: usize = 6;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) op: Op,
    pub(crate) operands: [u32; 3],
}

/// Consecutive instructions, each of which writes the next register.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) instructions: Range<usize>,
    /// If they are one operation: for each operand, whether it moves on by a register each time, or stays.
    pub(crate) strides: Option<[bool; 3]>,
}

/// Copies `length` consecutive values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfer {
    pub(crate) bank: usize,
    pub(crate) outside: usize,
    pub(crate) register: usize,
    pub(crate) length: usize,
}

/// The registers hold the leaves, then the constants, then each instruction's result.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub(crate) loads: Vec<Transfer>,
    /// The initial value of each register before the results.
    pub(crate) preset: Vec<f64>,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) blocks: Vec<Block>,
    pub(crate) stores: Vec<Transfer>,
}

impl Schedule {
    pub(crate) fn new(graph: &Graph, roots: &[Node]) -> Self {
        let cone = graph.cone(roots);
        let operations = order_operations(graph, &cone);
        let mut leaves: Vec<_> = cone.iter().filter_map(|&node| Some((graph.as_leaf(node)?, node))).collect();
        leaves.sort_unstable();

        let mut registers: FxHashMap<Node, u32> = leaves.iter().map(|&(_, node)| node).zip(0..).collect();
        let mut preset = vec![0.0; leaves.len()];
        for &node in operations.iter().flat_map(|&node| graph.operands(node)).chain(roots) {
            if let Some(value) = graph.value(node).filter(|_| !registers.contains_key(&node)) {
                registers.insert(node, preset.len() as u32);
                preset.push(value);
            }
        }
        registers.extend(operations.iter().copied().zip(preset.len() as u32..));

        let instruction = |&node: &Node| match graph.definition(node) {
            Definition::Apply(op, operands) => {
                Some(Instruction { op, operands: operands.map(|operand| registers[&operand]) })
            }
            Definition::Constant(_) | Definition::Leaf(..) => None,
        };
        let instructions: Vec<Instruction> = operations.iter().filter_map(instruction).collect();
        Self {
            loads: transfers(
                leaves.iter().enumerate().map(|(register, (leaf, _))| (leaf.bank, leaf.index, register)),
            ),
            stores: transfers(
                roots.iter().enumerate().map(|(place, root)| (0, place, registers[root] as usize)),
            ),
            blocks: blocks(&instructions, preset.len()),
            preset,
            instructions,
        }
    }

    /// The loads and stores as single values, unless some run or transfer is worth a loop of its own.
    pub(crate) fn one_by_one(&self) -> Option<(Vec<[u32; 2]>, Vec<u32>)> {
        let has_runs = self.blocks.iter().any(|block| block.strides.is_some());
        if has_runs
            || self.loads.iter().chain(&self.stores).any(|transfer| transfer.length >= 2 * SHORTEST_RUN)
        {
            return None;
        }
        let loads = self.loads.iter().flat_map(|load| {
            (0..load.length).map(|offset| [load.bank as u32, (load.outside + offset) as u32])
        });
        let stores = self
            .stores
            .iter()
            .flat_map(|store| (0..store.length).map(|offset| (store.register + offset) as u32));
        Some((loads.collect(), stores.collect()))
    }
}

/// Sorts by depth, which keeps operands first, and then by shape.
fn order_operations(graph: &Graph, cone: &[Node]) -> Vec<Node> {
    let mut keys: FxHashMap<Node, (u32, u64)> =
        FxHashMap::with_capacity_and_hasher(cone.len(), FxBuildHasher);
    let mut operations = Vec::new();
    for &node in cone {
        let key = match graph.definition(node) {
            Definition::Constant(_) => (0, 0),
            Definition::Leaf(bank, _) => (0, u64::from(bank) + 1),
            Definition::Apply(op, operands) => {
                let [a, b, c] = operands.map(|operand| keys[&operand]);
                let key = (a.0.max(b.0).max(c.0) + 1, FxBuildHasher.hash_one((op, a.1, b.1, c.1)));
                operations.push((key, node));
                key
            }
        };
        keys.insert(node, key);
    }
    operations.sort_by_key(|&(key, _)| key);
    operations.into_iter().map(|(_, node)| node).collect()
}

fn transfers(values: impl Iterator<Item = (usize, usize, usize)>) -> Vec<Transfer> {
    let mut transfers: Vec<Transfer> = Vec::new();
    for (bank, outside, register) in values {
        match transfers.last_mut() {
            Some(last)
                if (last.bank, last.outside + last.length, last.register + last.length)
                    == (bank, outside, register) =>
            {
                last.length += 1;
            }
            _ => transfers.push(Transfer { bank, outside, register, length: 1 }),
        }
    }
    transfers
}

fn blocks(instructions: &[Instruction], first_result: usize) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut start = 0;
    while start < instructions.len() {
        let (length, strides) =
            run(&instructions[start..], first_result + start).map_or((1, None), |run| (run.0, Some(run.1)));
        match blocks.last_mut() {
            Some(Block { instructions, strides: None }) if strides.is_none() => instructions.end += 1,
            _ => blocks.push(Block { instructions: start..start + length, strides }),
        }
        start += length;
    }
    blocks
}

/// The length and strides of the run that these instructions start with. It reads none of its own results.
fn run(instructions: &[Instruction], first_result: usize) -> Option<(usize, [bool; 3])> {
    let [first, second, ..] = instructions else { return None };
    let strides = [0, 1, 2].map(|place| second.operands[place] != first.operands[place]);
    let has_loop = match first.op {
        Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Neg | Op::Square => strides[0] || strides[1],
        Op::Select => strides == [false, true, true],
        _ => false,
    };
    let continues = |(offset, instruction): &(u32, &Instruction)| {
        let expected = [0, 1, 2].map(|place| first.operands[place] + offset * u32::from(strides[place]));
        instruction.op == first.op
            && instruction.operands == expected
            && expected.iter().all(|&at| (at as usize) < first_result)
    };
    let length = if has_loop { (0..).zip(instructions).take_while(continues).count() } else { 0 };
    (length >= SHORTEST_RUN).then_some((length, strides))
}
