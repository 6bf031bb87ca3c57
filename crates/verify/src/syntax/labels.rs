//! The labels of a template, and queries.

use super::ast::{Connective, Direction, Edge, Expr, Query, Template};
use super::lexer::Token;
use super::parser::{Parser, parse};
use crate::error::{Error, Result};
use crate::input::{self, Label, Snippet, Urgency};

pub(crate) fn parse_template(template: &input::Template) -> Result<Template> {
    let invariant = |location: &input::Location| match location.urgency {
        Urgency::Branchpoint => Err(Error::unsupported("probabilistic branchpoints").on_line(location.line)),
        _ => optional(&location.invariant, Parser::conjunction),
    };
    Ok(Template {
        parameters: parse(&template.parameters, Parser::parameters)?,
        declarations: parse(&template.declarations, Parser::declarations)?,
        invariants: template.locations.iter().map(invariant).collect::<Result<_>>()?,
        edges: template.transitions.iter().map(edge).collect::<Result<_>>()?,
    })
}

pub(crate) fn parse_query(text: &Snippet) -> Result<Query> {
    parse(text, |parser| {
        parser.refuse_other_queries()?;
        let query = parser.query()?;
        if parser.text(0) == "under" {
            return Err(Error::unsupported("queries under a strategy"));
        }
        Ok(query)
    })
}

fn edge(transition: &input::Transition) -> Result<Edge> {
    if !transition.probability.text().is_empty() {
        return Err(Error::unsupported("probability weights").on_line(transition.probability.code.first_line));
    }
    Ok(Edge {
        select: optional(&transition.select, |parser| parser.list(Parser::binding))?.unwrap_or_default(),
        guard: optional(&transition.guard, Parser::conjunction)?,
        sync: optional(&transition.sync, Parser::synchronisation)?,
        update: optional(&transition.update, |parser| parser.list(Parser::expression))?.unwrap_or_default(),
    })
}

/// A label may be empty, or hold only a comment.
fn optional<'a, T>(label: &'a Label, rule: impl FnOnce(&mut Parser<'a>) -> Result<T>) -> Result<Option<T>> {
    parse(&label.code, |parser| if parser.at_end() { Ok(None) } else { rule(parser).map(Some) })
}

impl Parser<'_> {
    /// UPPAAL 3 writes a comma for `&&` in guards and invariants.
    fn conjunction(&mut self) -> Result<Expr> {
        let mut all = self.expression()?;
        while self.accept(",") {
            all = all.connected(Connective::And, self.expression()?)?;
        }
        Ok(all)
    }

    fn synchronisation(&mut self) -> Result<(Expr, Direction)> {
        let channel = self.postfix()?;
        if self.accept("!") {
            Ok((channel, Direction::Send))
        } else if self.accept("?") {
            Ok((channel, Direction::Receive))
        } else {
            Err(self.expected("`!` or `?` after the channel"))
        }
    }

    fn query(&mut self) -> Result<Query> {
        let kind = match self.path_quantifier() {
            Some(("E", "<")) => Query::Possibly,
            Some(("E", _)) => Query::PotentiallyAlways,
            Some((_, "<")) => Query::Eventually,
            Some(_) => Query::Invariantly,
            None => {
                let premise = self.expression()?;
                if !self.accept("-->") {
                    return Err(Error::input(
                        "a query starts with `A[]`, `E<>`, `A<>` or `E[]`, or is `p --> q`",
                    ));
                }
                return Ok(Query::LeadsTo(premise, self.expression()?));
            }
        };
        (0..3).for_each(|_| self.advance());
        if (self.text(0), self.text(1)) == ("control", ":") {
            self.refuse_other_queries()?;
        }
        self.expression().map(kind)
    }

    fn refuse_other_queries(&self) -> Result<()> {
        let has = |word| {
            (0..).take_while(|&ahead| self.peek(ahead) != Token::End).any(|ahead| self.text(ahead) == word)
        };
        let word = self.text(0);
        let features = match (word, self.text(1)) {
            ("Pr" | "Pmax", "[" | "(") | ("simulate", "[" | "") => format!("statistical queries (`{word}`)"),
            ("E", "[") if has("<=") && (has("max") || has("min")) && self.text(2) != "]" && !has("-->") => {
                "statistical queries (`E[<=…]`)".to_owned()
            }
            ("A", "[") if self.text(2) != "]" && !has("-->") && (has("U") || has("W")) => {
                "until queries".to_owned()
            }
            ("sup" | "inf" | "bounds", ":" | "{") => format!("`{word}` queries"),
            ("control", ":") | ("control_t", "*") | ("{", _) => {
                "controller synthesis queries (`control`)".to_owned()
            }
            ("strategy", _) if self.is_name(1) => "strategy queries".to_owned(),
            ("minE" | "maxE" | "minPr" | "maxPr" | "saveStrategy" | "loadStrategy", "(" | "[" | "{") => {
                format!("strategy queries (`{word}`)")
            }
            ("sat", ":") => "live sequence chart queries (`sat`)".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::unsupported(features))
    }
}
