//! Lays a graph out as instructions on registers.
//!
//! Large models repeat one equation for many elements. So operations of the same shape are put side by
//! side, with their results in consecutive registers. Their operands then tend to be consecutive too, and
//! a whole *run* of them becomes one loop that the compiler has vectorized.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Definition, Graph, Leaf, Node, Op};

/// A shorter run costs more to set up than it saves.
const SHORTEST_RUN: usize = 6;
/// A shorter transfer does not make a schedule with no runs worth running in blocks.
const SHORTEST_BULK_TRANSFER: usize = 2 * SHORTEST_RUN;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) op: Op,
    /// The registers that it reads.
    pub(crate) operands: [u32; 3],
}

/// Consecutive instructions, each of which writes the next register.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) instructions: Range<usize>,
    /// If they are a run: for each operand, whether it moves on by a register each time, or stays.
    pub(crate) strides: Option<[bool; 3]>,
}

/// Copies `length` consecutive values from a bank to the registers, or from the registers to the results.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfer {
    /// The bank of a load. It is 0 for a store.
    pub(crate) bank: usize,
    /// Where the values start in the bank, or in the results.
    pub(crate) index: usize,
    pub(crate) register: usize,
    pub(crate) length: usize,
}

/// The loads and stores of a schedule, value by value.
#[derive(Clone, Debug)]
pub(crate) struct ScalarTransfers {
    /// The leaf for each of the first registers.
    pub(crate) loads: Vec<ScalarLoad>,
    /// The register of each result.
    pub(crate) stores: Vec<u32>,
}

/// A [`Leaf`] in half the space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScalarLoad {
    pub(crate) bank: u32,
    pub(crate) index: u32,
}

/// The registers hold the leaves, then the constants, then each instruction's result.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub(crate) loads: Vec<Transfer>,
    /// The initial values of the registers of the leaves and the constants.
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
        // Neighbours in a bank get neighbouring registers, and are loaded together.
        leaves.sort_unstable();

        let mut registers: FxHashMap<Node, u32> = leaves.iter().map(|&(_, node)| node).zip(0..).collect();
        let mut preset = vec![0.0; leaves.len()];
        // Constants get their registers in the order of use, so those of a run are consecutive too.
        for &node in operations.iter().flat_map(|&node| graph.operands(node)).chain(roots) {
            if let Some(value) = graph.value(node)
                && !registers.contains_key(&node)
            {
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
        let loads = leaves.iter().enumerate().map(|(register, &(Leaf { bank, index }, _))| Transfer {
            bank,
            index,
            register,
            length: 1,
        });
        let stores = roots.iter().enumerate().map(|(index, root)| Transfer {
            bank: 0,
            index,
            register: registers[root] as usize,
            length: 1,
        });
        Self {
            loads: merge_adjacent(loads),
            stores: merge_adjacent(stores),
            blocks: blocks(&instructions, preset.len()),
            preset,
            instructions,
        }
    }

    /// The loads and stores as single values, unless some run or transfer is worth a loop of its own.
    pub(crate) fn scalar_transfers(&self) -> Option<ScalarTransfers> {
        let has_runs = self.blocks.iter().any(|block| block.strides.is_some());
        let is_bulk = |transfer: &Transfer| transfer.length >= SHORTEST_BULK_TRANSFER;
        if has_runs || self.loads.iter().chain(&self.stores).any(is_bulk) {
            return None;
        }
        let loads = self.loads.iter().flat_map(|load| {
            (load.index..load.index + load.length)
                .map(|index| ScalarLoad { bank: load.bank as u32, index: index as u32 })
        });
        let stores = self.stores.iter().flat_map(|store| store.register..store.register + store.length);
        Some(ScalarTransfers {
            loads: loads.collect(),
            stores: stores.map(|register| register as u32).collect(),
        })
    }

    /// Fills the registers of the leaves, asking `leaf` for each.
    pub(crate) fn load<T>(&self, registers: &mut [T], leaf: &mut impl FnMut(Leaf) -> T) {
        for load in &self.loads {
            for offset in 0..load.length {
                registers[load.register + offset] =
                    leaf(Leaf { bank: load.bank, index: load.index + offset });
            }
        }
    }
}

/// What operations are sorted by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SortKey {
    /// The longest way down to a leaf or a constant. Sorting by this first keeps operands before their users.
    depth: u32,
    /// A hash of the expression with its constants and its leaves' indices left out. A collision can only
    /// break up a run.
    shape: u64,
}

/// The operations of a cone, with operands first and with those of one shape side by side.
fn order_operations(graph: &Graph, cone: &[Node]) -> Vec<Node> {
    let mut keys: FxHashMap<Node, SortKey> = FxHashMap::with_capacity_and_hasher(cone.len(), FxBuildHasher);
    let mut operations = Vec::new();
    for &node in cone {
        let key = match graph.definition(node) {
            Definition::Constant(_) => SortKey { depth: 0, shape: 0 },
            Definition::Leaf(bank, _) => SortKey { depth: 0, shape: u64::from(bank) + 1 },
            Definition::Apply(op, operands) => {
                let [a, b, c] = operands.map(|operand| keys[&operand]);
                let key = SortKey {
                    depth: a.depth.max(b.depth).max(c.depth) + 1,
                    shape: FxBuildHasher.hash_one((op, a.shape, b.shape, c.shape)),
                };
                operations.push((key, node));
                key
            }
        };
        keys.insert(node, key);
    }
    // The sort is stable, so the operations of one shape stay in the order of their equations.
    operations.sort_by_key(|&(key, _)| key);
    operations.into_iter().map(|(_, node)| node).collect()
}

/// Joins each transfer to the one before it, if it goes on where that one ends.
fn merge_adjacent(transfers: impl Iterator<Item = Transfer>) -> Vec<Transfer> {
    let mut merged: Vec<Transfer> = Vec::new();
    for next in transfers {
        if let Some(last) = merged.last_mut()
            && next.bank == last.bank
            && next.index == last.index + last.length
            && next.register == last.register + last.length
        {
            last.length += next.length;
        } else {
            merged.push(next);
        }
    }
    merged
}

/// Divides the instructions into runs, and blocks of all that lies between two runs.
fn blocks(instructions: &[Instruction], first_result: usize) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut start = 0;
    while start < instructions.len() {
        if let Some(Run { length, strides }) = leading_run(&instructions[start..], first_result + start) {
            blocks.push(Block { instructions: start..start + length, strides: Some(strides) });
            start += length;
            continue;
        }
        match blocks.last_mut() {
            Some(Block { instructions, strides: None }) => instructions.end += 1,
            _ => blocks.push(Block { instructions: start..start + 1, strides: None }),
        }
        start += 1;
    }
    blocks
}

struct Run {
    length: usize,
    strides: [bool; 3],
}

/// The run that these instructions start with, if it is long enough to pay.
fn leading_run(instructions: &[Instruction], first_result: usize) -> Option<Run> {
    let [first, second, ..] = instructions else { return None };
    let strides = [0, 1, 2].map(|place| second.operands[place] != first.operands[place]);
    // These are the cases that the tape has a vector loop for.
    let has_loop = match first.op {
        Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Neg | Op::Square => strides[0] || strides[1],
        Op::Select => strides == [false, true, true],
        _ => false,
    };
    if !has_loop {
        return None;
    }
    let continues = |(offset, instruction): &(u32, &Instruction)| {
        let expected = [0, 1, 2].map(|place| first.operands[place] + offset * u32::from(strides[place]));
        // A vector loop computes several results at once, so the run must read none of its own.
        let reads_only_earlier = expected.iter().all(|&register| (register as usize) < first_result);
        instruction.op == first.op && instruction.operands == expected && reads_only_earlier
    };
    let length = (0..).zip(instructions).take_while(continues).count();
    (length >= SHORTEST_RUN).then_some(Run { length, strides })
}
