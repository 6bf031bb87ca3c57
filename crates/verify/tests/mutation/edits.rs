//! The mutation operators: every small change to one function or label.

use std::collections::HashMap;
use std::ops::Range;

use crate::tokens::{Token, after, find, inside, is_opening, is_word, outermost, span, split, tokenise};

/// The values that a condition is replaced by. A part of `a && b` is only made true, since making it
/// false is making the whole false, and likewise a part of `a || b` is only made false.
type Truths = &'static [&'static str];
const BOTH: Truths = &["true", "false"];
const NO_CONDITION: Truths = &[];

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

/// What an operator or a literal is replaced by. A comparison moves its boundary.
fn alternatives(text: &str) -> &'static [&'static str] {
    match text {
        "<" => &["<="],
        "<=" => &["<", "=="],
        ">" => &[">="],
        ">=" => &[">", "=="],
        "==" => &["<=", ">="],
        "!=" => &["<", ">"],
        "&&" => &["||"],
        "||" => &["&&"],
        "!" => &[""],
        "+" => &["-"],
        "-" => &["+"],
        "/" => &["*"],
        "++" => &["--"],
        "--" => &["++"],
        "true" => &["false"],
        "false" => &["true"],
        _ => &[],
    }
}

/// For each constant, those beside it in its declaration, as `PAST` and `NEXT` are for `NOW`.
pub(crate) type Neighbours = HashMap<String, Vec<String>>;

pub(crate) fn neighbours(declarations: &str) -> Neighbours {
    let mut neighbours = Neighbours::new();
    for statement in split(&tokenise(declarations), ";") {
        if let [constant, kind, rest @ ..] = statement
            && (constant.text, kind.text) == ("const", "int")
        {
            let names: Vec<&str> = split(rest, ",").iter().map(|declarator| declarator[0].text).collect();
            for pair in names.windows(2) {
                neighbours.entry(pair[0].to_owned()).or_default().push(pair[1].to_owned());
                neighbours.entry(pair[1].to_owned()).or_default().push(pair[0].to_owned());
            }
        }
    }
    neighbours
}

/// The bytes `replaced` of some code become `text`. The bytes `context` around them say which edit it is.
pub(crate) struct Edit {
    pub context: Range<usize>,
    pub replaced: Range<usize>,
    pub text: String,
}

pub(crate) struct Edits<'a> {
    neighbours: &'a Neighbours,
    pub found: Vec<Edit>,
}

impl<'a> Edits<'a> {
    pub(crate) fn new(neighbours: &'a Neighbours) -> Self {
        Self { neighbours, found: Vec::new() }
    }

    fn add(&mut self, context: &[Token<'_>], replaced: &[Token<'_>], text: &str) {
        self.found.push(Edit { context: span(context), replaced: span(replaced), text: text.to_owned() });
    }

    /// A guard, an invariant, or the condition of an `if` or a loop.
    pub(crate) fn condition(&mut self, tokens: &[Token<'_>]) {
        self.expression(tokens, tokens, BOTH);
    }

    pub(crate) fn synchronisation(&mut self, tokens: &[Token<'_>]) {
        self.add(tokens, tokens, "");
        self.terms(tokens, &tokens[..tokens.len() - 1]);
    }

    pub(crate) fn update(&mut self, tokens: &[Token<'_>]) {
        for part in split(tokens, ",") {
            self.effect(part);
        }
    }

    /// The statements of a function.
    pub(crate) fn body(&mut self, mut tokens: &[Token<'_>], returns_bool: bool) {
        while let Some(first) = tokens.first() {
            let next = match first.text {
                "{" | "}" | "else" | "do" | ";" => 1,
                "if" | "while" => {
                    self.condition(inside(tokens, 1));
                    after(tokens, 1)
                }
                "for" => {
                    if let [start, condition, step] = split(inside(tokens, 1), ";")[..] {
                        self.effect(start);
                        self.condition(condition);
                        self.effect(step);
                    }
                    after(tokens, 1)
                }
                _ => {
                    let end = find(tokens, &[";"]).unwrap();
                    self.statement(&tokens[..end], returns_bool);
                    end
                }
            };
            tokens = &tokens[next..];
        }
    }

    fn statement(&mut self, tokens: &[Token<'_>], returns_bool: bool) {
        match tokens {
            [only] if only.text == "return" => {}
            [first, value @ ..] if first.text == "return" => {
                let is_condition = returns_bool && value.len() > 1;
                self.expression(tokens, value, if is_condition { BOTH } else { NO_CONDITION });
            }
            // A declaration, which starts with a type and a name.
            [_, name, ..] if is_word(name.text) => self.expression(tokens, tokens, NO_CONDITION),
            _ => self.effect(tokens),
        }
    }

    /// An assignment or a call. It is left out by putting a value without effect in its place.
    fn effect(&mut self, tokens: &[Token<'_>]) {
        self.add(tokens, tokens, "0");
        self.expression(tokens, tokens, NO_CONDITION);
    }

    /// Takes the expression apart at the operator that binds most loosely.
    fn expression(&mut self, context: &[Token<'_>], tokens: &[Token<'_>], truths: Truths) {
        if tokens.is_empty() {
            return;
        }
        if tokens[0].text == "(" && after(tokens, 0) == tokens.len() {
            return self.expression(context, inside(tokens, 0), truths);
        }
        if let Some(index) = find(tokens, &["="]) {
            self.terms(context, &tokens[..index]);
            return self.expression(context, &tokens[index + 1..], NO_CONDITION);
        }
        let is_compound = find(tokens, &["?"]).is_none() && find(tokens, &["&&", "||"]).is_some();
        let is_comparison = find(tokens, &["?"]).is_none() && find(tokens, &COMPARISONS).is_some();
        let truths = if truths.is_empty() && (is_compound || is_comparison) { BOTH } else { truths };
        for truth in truths {
            self.add(tokens, tokens, truth);
        }
        if let Some(question) = find(tokens, &["?"]) {
            let colon = question + find(&tokens[question..], &[":"]).unwrap();
            self.condition(&tokens[..question]);
            self.expression(context, &tokens[question + 1..colon], truths);
            self.expression(context, &tokens[colon + 1..], truths);
        } else if is_compound {
            self.connective(tokens);
        } else {
            self.terms(if truths.is_empty() { context } else { tokens }, tokens);
        }
    }

    fn connective(&mut self, tokens: &[Token<'_>]) {
        let (symbol, neutral): (_, Truths) =
            if find(tokens, &["||"]).is_some() { ("||", &["false"]) } else { ("&&", &["true"]) };
        for index in outermost(tokens).into_iter().filter(|&index| tokens[index].text == symbol) {
            self.token(tokens, &tokens[index..=index]);
        }
        for part in split(tokens, symbol) {
            self.expression(part, part, neutral);
        }
    }

    /// Comparisons, sums, calls and indices, which have no conditions outside their brackets.
    fn terms(&mut self, context: &[Token<'_>], tokens: &[Token<'_>]) {
        for index in outermost(tokens) {
            if !is_opening(tokens[index].text) {
                self.token(context, &tokens[index..=index]);
                continue;
            }
            for argument in split(inside(tokens, index), ",") {
                self.expression(context, argument, NO_CONDITION);
            }
        }
    }

    fn token(&mut self, context: &[Token<'_>], token: &[Token<'_>]) {
        let text = token[0].text;
        for other in alternatives(text) {
            self.add(context, token, other);
        }
        for other in self.neighbours.get(text).into_iter().flatten() {
            self.add(context, token, other);
        }
        if let Ok(number) = text.parse::<i32>() {
            self.add(context, token, &(number + 1).to_string());
        }
    }
}
