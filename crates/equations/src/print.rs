//! Expressions in words, for messages.

use hybridge_expr::{Definition, Node, Op};

use crate::bank;
use crate::definition::Equations;

/// How many levels of an expression are printed.
const PRINTED_DEPTH: usize = 5;

/// The name under which a user knows an operation that is written as a call.
pub fn function_name(op: Op) -> Option<&'static str> {
    Some(match op {
        Op::Sin => "sin",
        Op::Cos => "cos",
        Op::Tan => "tan",
        Op::Asin => "asin",
        Op::Acos => "acos",
        Op::Atan => "atan",
        Op::Atan2 => "atan2",
        Op::Sinh => "sinh",
        Op::Cosh => "cosh",
        Op::Tanh => "tanh",
        Op::Exp => "exp",
        Op::Log => "log",
        Op::Log10 => "log10",
        Op::Expm1 => "expm1",
        Op::Log1p => "log1p",
        Op::Hypot => "hypot",
        Op::Sqrt => "sqrt",
        Op::Abs => "abs",
        Op::Floor => "floor",
        Op::Mod => "mod",
        Op::Min => "min",
        Op::Max => "max",
        _ => return None,
    })
}

/// Says which numbers an operation has turned into NaN.
pub fn describe_nan(op: Op, [a, b]: [f64; 2]) -> String {
    let [a, b] = [a, b].map(|value| {
        if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
            format!("{value}")
        } else {
            format!("{value:e}")
        }
    });
    let operation = match (function_name(op), op) {
        (Some(name), _) if op.arity() == 1 => format!("{name}({a})"),
        (Some(name), _) => format!("{name}({a}, {b})"),
        (None, Op::Add) => format!("{a} + {b}"),
        (None, Op::Sub) => format!("{a} - {b}"),
        (None, Op::Mul) => format!("{a} * {b}"),
        (None, Op::Div) => format!("{a} / {b}"),
        (None, _) => format!("({a}) ^ {b}"),
    };
    format!("{operation} is not a number (NaN)")
}

impl Equations {
    /// An expression as a user might have written it. `signals` are the nodes that have a name.
    pub fn print(&self, node: Node, signals: &[Node]) -> String {
        self.print_within(node, signals, 0, 0)
    }

    /// Two expressions as equal, with a constant on the right.
    pub(crate) fn print_equality(&self, mut sides: [Node; 2], signals: &[Node]) -> String {
        if self.graph.value(sides[0]).is_some() {
            sides.reverse();
        }
        let [left, right] = sides.map(|side| self.print_within(side, signals, 1, 5));
        format!("{left} = {right}")
    }

    /// The name and the arguments, if a node is a whole call of a table: a value of it, plus terms that interpolate.
    fn as_table_call(&self, mut node: Node) -> Option<(&str, Vec<Node>)> {
        let operands_of = |node, wanted| match self.graph.definition(node) {
            Definition::Apply(op, [a, b, _]) if op == wanted => Some([a, b]),
            _ => None,
        };
        let is_slope = |node| matches!(self.graph.definition(node), Definition::Apply(Op::Fetch(column), _) if !self.table_names.contains_key(&column));
        let is_rise = |node| operands_of(node, Op::Mul).is_some_and(|[slope, _]| is_slope(slope));
        while let Some([value, term]) = operands_of(node, Op::Add)
            && (is_rise(term) || operands_of(term, Op::Mul).is_some_and(|[_, fraction]| is_rise(fraction)))
        {
            node = value;
        }
        let Definition::Apply(Op::Fetch(column), [place, ..]) = self.graph.definition(node) else {
            return None;
        };
        let (mut arguments, mut open) = (Vec::new(), vec![place]);
        while let Some(node) = open.pop() {
            match self.graph.definition(node) {
                Definition::Apply(Op::Locate(_), [argument, ..]) => arguments.push(argument),
                Definition::Apply(_, [a, b, _]) => open.extend([b, a]),
                _ => {}
            }
        }
        Some((self.table_names.get(&column)?, arguments))
    }

    /// Brackets the expression if it binds less tightly than `least`.
    fn print_within(&self, node: Node, signals: &[Node], depth: usize, least: u8) -> String {
        let named = signals.iter().position(|&signal| signal == node).filter(|_| depth > 0);
        let (op, [a, b, c]) = match (self.graph.definition(node), named) {
            (Definition::Constant(bits), _) => {
                return format!("{:?}", f64::from_bits(bits)).trim_end_matches(".0").to_owned();
            }
            (Definition::Leaf(bank, index), None)
                if usize::from(bank) >= bank::TRACKED && usize::from(bank) <= bank::SETTING =>
            {
                return match self.delay_of(bank.into(), index as usize) {
                    Some(delay) if depth < PRINTED_DEPTH => {
                        format!("delay({}, …)", self.print_within(delay.source.node, signals, depth + 1, 0))
                    }
                    _ => "…".to_owned(),
                };
            }
            (Definition::Apply(Op::NoEvent, [inner, ..]), None) => {
                return self.print_within(inner, signals, depth, least);
            }
            (Definition::Leaf(bank, index), _) if usize::from(bank) != bank::TRACKED => {
                return self
                    .symbol_of(bank.into(), index as usize)
                    .map_or("t", |symbol| self.name(symbol))
                    .to_owned();
            }
            (_, Some(signal)) => return self.name(self.first_signal() + signal).to_owned(),
            _ if depth == PRINTED_DEPTH => return "…".to_owned(),
            (Definition::Apply(op, operands), None) => (op, operands),
            (Definition::Leaf(..), None) => unreachable!("every leaf has been printed"),
        };
        let part = |node, least| self.print_within(node, signals, depth + 1, least);
        if let Some((name, arguments)) = self.as_table_call(node) {
            let arguments: Vec<String> = arguments.into_iter().map(|argument| part(argument, 0)).collect();
            return format!("{name}({})", arguments.join(", "));
        }
        let infix = |a, symbol: &str, b, tightness| {
            (format!("{} {symbol} {}", part(a, tightness), part(b, tightness + 1)), tightness)
        };
        let is_mirrored = self.graph.value(a).is_some();
        let (text, tightness) = match op {
            Op::Select => (format!("if {} then {} else {}", part(a, 0), part(b, 0), part(c, 0)), 0),
            Op::Or => infix(a, "or", b, 1),
            Op::And => infix(a, "and", b, 2),
            Op::Not => (format!("not {}", part(a, 3)), 3),
            Op::Less if is_mirrored => infix(b, ">", a, 4),
            Op::LessOrEqual if is_mirrored => infix(b, ">=", a, 4),
            Op::Less => infix(a, "<", b, 4),
            Op::LessOrEqual => infix(a, "<=", b, 4),
            Op::Equal => infix(a, "==", b, 4),
            Op::Add => infix(a, "+", b, 5),
            Op::Sub => infix(a, "-", b, 5),
            Op::Mul => infix(a, "*", b, 6),
            Op::Div => infix(a, "/", b, 6),
            Op::Neg => (format!("-{}", part(a, 7)), 7),
            Op::Square => (format!("{}^2", part(a, 9)), 8),
            Op::Pow => (format!("{}^{}", part(a, 9), part(b, 9)), 8),
            _ => {
                let operands: Vec<String> =
                    [a, b][..op.arity()].iter().map(|&operand| part(operand, 0)).collect();
                (format!("{}({})", function_name(op).unwrap_or("table"), operands.join(", ")), 9)
            }
        };
        if tightness < least { format!("({text})") } else { text }
    }
}
