//! Equations that refer to each other, in any order.

use rustc_hash::FxHashMap;

use crate::{Definition, Graph, Node};

/// Items in the order of their dependencies.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sorted {
    /// Each item comes after all that it needs, other than the cut ones.
    pub order: Vec<usize>,
    /// Items whose removal leaves no cycle.
    pub cut: Vec<usize>,
    /// The first cycle found: each item needs the next, and the last needs the first.
    pub cycle: Option<Vec<usize>>,
}

/// Sorts the items `0..count` by a depth-first search. `needs` lists the items that must come before an item.
pub fn sort(count: usize, mut needs: impl FnMut(usize) -> Vec<usize>) -> Sorted {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        OnPath,
        Done,
    }
    struct Visit {
        item: usize,
        needs_left: std::vec::IntoIter<usize>,
    }
    let mut sorted = Sorted::default();
    let mut marks = vec![Mark::New; count];
    // An explicit stack, since a chain of equations may be deeper than the call stack allows.
    let mut path: Vec<Visit> = Vec::new();
    let mut starts = 0..count;
    loop {
        let next = match path.last_mut() {
            Some(visit) => visit.needs_left.next(),
            None => starts.next(),
        };
        let Some(item) = next else {
            // All that the last item of the path needs is in the order, so that item may follow.
            let Some(finished) = path.pop() else { break };
            marks[finished.item] = Mark::Done;
            sorted.order.push(finished.item);
            continue;
        };
        match marks[item] {
            Mark::New => {
                marks[item] = Mark::OnPath;
                path.push(Visit { item, needs_left: needs(item).into_iter() });
            }
            // A back edge. Every cycle has one, so cutting the items that they lead to leaves no cycle.
            Mark::OnPath => {
                sorted.cut.push(item);
                if sorted.cycle.is_none() {
                    let items = path.iter().map(|visit| visit.item);
                    sorted.cycle = Some(items.skip_while(|&earlier| earlier != item).collect());
                }
            }
            Mark::Done => {}
        }
    }
    sorted.cut.sort_unstable();
    sorted.cut.dedup();
    sorted
}

/// Equations with their references to each other filled in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Linked {
    /// Each equation's value. It still reads the leaves of the cut equations.
    pub values: Vec<Node>,
    /// Their order, and any cycle.
    pub sorted: Sorted,
}

impl Graph {
    /// Replaces each leaf of `bank` by the equation that it numbers.
    pub fn link(&mut self, bank: usize, equations: &[Node]) -> Linked {
        let sorted = sort(equations.len(), |item| self.leaves(&equations[item..=item], bank));
        let mut values = equations.to_vec();
        // Shared by all equations, so that a common subexpression is rebuilt once.
        let mut done = FxHashMap::default();
        for &item in &sorted.order {
            // By the order, an equation that is not cut has its final value before any other reads it.
            let resolve = |_: &mut Self, definition| match definition {
                Definition::Leaf(_, index) if sorted.cut.binary_search(&(index as usize)).is_err() => {
                    Some(values[index as usize])
                }
                _ => None,
            };
            values[item] = self.rewrite_with(&mut done, &equations[item..=item], &[bank], resolve)[0];
        }
        Linked { values, sorted }
    }
}

#[cfg(test)]
mod tests {
    use super::sort;

    #[test]
    fn finds_an_order_or_a_cycle() {
        let needs = [vec![2], vec![], vec![1]];
        assert_eq!(sort(3, |item| needs[item].clone()).order, [1, 2, 0]);
        let needs = [vec![1], vec![2], vec![3], vec![1]];
        let sorted = sort(4, |item| needs[item].clone());
        assert_eq!((sorted.cut, sorted.cycle), (vec![1], Some(vec![1, 2, 3])));
    }
}
