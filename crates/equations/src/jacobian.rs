//! The Jacobian of a program's derivatives, for the implicit solvers.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_continuous::{Jacobian, Sparsity};
use hybridge_expr::{Graph, Node, Op, Tape};

use crate::algebraic::{Implicit, REGULARIZATION};
use crate::bank;
use crate::memory::Memory;
use crate::rates::Rates;
use crate::slots::{Slots, Tracked};

/// The latched expressions that a Jacobian is made from.
#[derive(Debug, Default)]
pub(crate) struct Rows {
    pub(crate) derivatives: Vec<Node>,
    pub(crate) residuals: Vec<Node>,
    pub(crate) unknowns: Vec<Tracked>,
    pub(crate) delay_times: Vec<Node>,
}

#[derive(Debug)]
pub(crate) struct CompiledJacobian {
    pub(crate) kind: Jacobian,
    /// The entries, and then ∂/∂t of each derivative.
    tape: Tape,
    /// ∂/∂t of each residual, unless all are zero.
    residuals_by_time: Option<(Tape, Vec<f64>)>,
}

impl CompiledJacobian {
    pub(crate) fn new(graph: &mut Graph, slots: &mut Slots, rows: &Rows) -> Self {
        let states = rows.derivatives.len();
        let columns: HashMap<usize, usize> = rows
            .unknowns
            .iter()
            .enumerate()
            .map(|(number, &unknown)| (slots.place_of(unknown), states + number))
            .collect();
        let (zero, raise) = (graph.constant(0.0), graph.constant(1.0 + REGULARIZATION));
        let (mut pattern, mut entries, mut by_time) = (Vec::new(), Vec::new(), Vec::new());
        for (row, &node) in rows.derivatives.iter().chain(&rows.residuals).enumerate() {
            let (mut rate, mut reads_delay) = (zero, false);
            for (leaf, mut entry) in graph.gradient(node, &bank::FLOWING) {
                let column = match (leaf.bank, columns.get(&leaf.index)) {
                    (bank::STATE, _) => leaf.index,
                    (bank::TRACKED, Some(&column)) => column,
                    (bank::TIME, _) => {
                        rate = entry;
                        continue;
                    }
                    _ => {
                        reads_delay = true;
                        continue;
                    }
                };
                if row == column && row >= states && matches!(rows.unknowns[row - states], Tracked::Share(_))
                {
                    entry = graph.apply(Op::Mul, &[entry, raise]);
                }
                pattern.push((row as u32, column as u32));
                entries.push(entry);
            }
            if reads_delay {
                rate = Rates { graph, slots, delay_times: &rows.delay_times, derivatives: None }.of(node);
            }
            by_time.push(rate);
            if pattern.len() > Sparsity::LIMIT {
                return Self {
                    kind: Jacobian::TooLarge,
                    tape: Tape::new(graph, &[]),
                    residuals_by_time: None,
                };
            }
        }
        let (of_derivatives, of_residuals) = by_time.split_at(states);
        let sparsity = Rc::new(Sparsity(pattern));
        Self {
            kind: if rows.unknowns.is_empty() {
                Jacobian::Sparse(sparsity)
            } else {
                Jacobian::Constrained(sparsity, rows.unknowns.len())
            },
            tape: Tape::new(graph, &[&entries, of_derivatives].concat()),
            residuals_by_time: of_residuals
                .iter()
                .any(|&rate| rate != zero)
                .then(|| (Tape::new(graph, of_residuals), vec![0.0; of_residuals.len()])),
        }
    }

    /// Fills in what [`hybridge_continuous::System::jacobian`] asks for. Any unknowns must be solved for already.
    pub(crate) fn evaluate(
        &mut self,
        memory: &Memory,
        newton: Option<&mut Implicit>,
        t: f64,
        state: &[f64],
        entries: &mut [f64],
    ) {
        let banks = memory.banks(&t, state);
        self.tape.run(&banks, entries);
        let (Some((tape, rates)), Some(newton), Jacobian::Constrained(sparsity, _)) =
            (&mut self.residuals_by_time, newton, &self.kind)
        else {
            return;
        };
        // The unknowns follow the time at the rate −g_z⁻¹ g_t, and take the derivatives with them.
        if newton.factor(memory, t, state) {
            tape.run(&banks, rates);
            newton.solve_linear(rates);
            let (entries, by_time) = entries.split_at_mut(sparsity.0.len());
            for (&(row, column), entry) in sparsity.0.iter().zip(entries.iter()) {
                if let (Some(rate), Some(unknown)) =
                    (by_time.get_mut(row as usize), (column as usize).checked_sub(state.len()))
                {
                    *rate -= entry * rates[unknown];
                }
            }
        }
    }
}
