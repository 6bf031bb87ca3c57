//! A model's queries, arranged to find quickly whether any of them refutes a mutant.

use hybridge_verify::{ErrorKind, Model, Network, Options, Query};

pub(crate) struct Claims {
    /// The `A[]` queries as one, so that a search ends at the first state that violates any of them.
    invariants: Query,
    /// The others, starting with those that a short search can settle.
    others: Vec<Query>,
    /// Other values for the model's constants, as old and new text. The invariants must hold with them too.
    settings: &'static [(&'static str, &'static str)],
}

impl Claims {
    pub(crate) fn new(queries: Vec<Query>, settings: &'static [(&'static str, &'static str)]) -> Self {
        let (mut invariants, mut others) = (Vec::new(), Vec::new());
        for query in queries {
            match query.text().strip_prefix("A[]") {
                // Looking for a deadlock doubles the cost of a state, so that waits until the rest has held.
                Some(formula) if !formula.contains("deadlock") => invariants.push(format!("({formula})")),
                _ => others.push(query),
            }
        }
        others.sort_by_key(|query| !query.text().starts_with("E<>"));
        Self { invariants: Query::new(&format!("A[] {}", invariants.join(" and "))), others, settings }
    }

    pub(crate) fn hold(&self, xml: &str) -> bool {
        let as_written = network(xml);
        let holds_with = |&(old, new): &(&str, &str)| {
            assert!(xml.contains(old), "the model has no `{old}`");
            is_satisfied(&network(&xml.replace(old, new)), &self.invariants)
        };
        is_satisfied(&as_written, &self.invariants)
            && self.others.iter().all(|query| is_satisfied(&as_written, query))
            && self.settings.iter().all(holds_with)
    }
}

/// A mutant that does not compile is a fault of the operators, and must not pass for one that is refuted.
fn network(xml: &str) -> Network {
    Model::parse("mutant.xml", xml)
        .and_then(|model| Network::new(&model))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn is_satisfied(network: &Network, query: &Query) -> bool {
    match network.check(query, Options::default()).satisfied {
        Ok(satisfied) => satisfied,
        // The search has met a value out of range, as when a queue overflows, or a loop without end.
        Err(error) if matches!(error.kind(), ErrorKind::Evaluation | ErrorKind::Limit) => false,
        Err(error) => panic!("{error}"),
    }
}
