//! Compiling a call of `uniform` or `normal`.

use hybridge_expr::{Node, Op};

use super::compiler::Compiler;
use crate::error::Result;
use crate::lower::{Mention, misplaced_draw};
use crate::machines::circuit::Target;
use crate::machines::noise::{Draw, describe_fault};
use crate::random::{Distribution, Stream};

impl Compiler<'_> {
    pub(super) fn add_draw(
        &mut self,
        mention: &Mention<'_>,
        distribution: Distribution,
        operands: [Node; 2],
    ) -> Result<Node> {
        let Some(target) = self.statement_target else {
            return Err(misplaced_draw(mention).help(format!(
                "draw into a variable in an earlier `do`, as in `r = {}(0, 1)`, and use `r` here",
                mention.name
            )));
        };
        // Both distributions shift a standard number by their first operand, and scale it.
        let [shift, second] = operands;
        let scale = match distribution {
            Distribution::Uniform => self.apply(Op::Sub, &[second, shift]),
            Distribution::Normal => second,
        };
        let zero = self.circuit.graph.constant(0.0);
        let is_sound = self.apply(Op::LessOrEqual, &[zero, scale]);

        let constants = operands.map(|operand| self.circuit.graph.value(operand));
        if constants.into_iter().flatten().any(f64::is_infinite) {
            return Err(mention.fault(format_args!("`{}` takes finite numbers", mention.name)));
        }
        if self.circuit.graph.value(is_sound) == Some(0.0) {
            let (message, cure) = describe_fault(distribution, constants.map(Option::unwrap_or_default));
            return Err(mention.fault(message).help(cure));
        }

        let local = self.circuit.locals.len();
        let standard = self.local();
        let fault_local = self.circuit.locals.len();
        let fault = self.local();
        self.circuit.locals[fault_local] = f64::NAN;
        let mut draw = Draw {
            distribution,
            stream: self.next_stream(target),
            rule: self.circuit.rules.len(),
            local,
            fault_local,
            operands,
            span: mention.text.part(mention.range.clone()),
        };
        draw.advance(&mut self.circuit.locals);
        self.circuit.draws.push(draw);

        let scaled = self.apply(Op::Mul, &[scale, standard]);
        let value = self.apply(Op::Add, &[shift, scaled]);
        Ok(self.apply(Op::Select, &[is_sound, value, fault]))
    }

    /// A stream is named after what its statement writes, and the count of such calls so far. So adding or
    /// moving a rule that writes something else changes no number.
    fn next_stream(&mut self, target: Target) -> Stream {
        let count = self.draw_counts.entry(target).or_default();
        *count += 1;
        // The variable `x` of the machine `a` has the same full name as an output `a.x`.
        let kind = if matches!(target, Target::Net(_)) { "net" } else { "variable" };
        Stream::new(self.seed, &format!("{kind} {count} {}", self.circuit.name_of(target, self.half)))
    }
}
