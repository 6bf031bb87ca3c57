//! Matchings and components. Both searches keep their own stacks, since a path may be as long as the graph.

/// For each row, a column in which it has an entry, with no column taken twice and as few rows left out as can be.
/// A matrix with such a row is singular whatever its values.
///
/// Each row in turn looks for an augmenting path, as in Duff's MC21.
pub fn maximum_matching(size: usize, pattern: &[(u32, u32)]) -> Vec<Option<usize>> {
    let mut columns_of = vec![Vec::new(); size];
    let (mut column_of, mut row_of) = (vec![None; size], vec![None; size]);
    for &(row, column) in pattern {
        columns_of[row as usize].push(column as usize);
        // The diagonal is the natural match, and most rows have it.
        if row == column {
            column_of[row as usize] = Some(column as usize);
            row_of[column as usize] = Some(row as usize);
        }
    }
    let mut last_visited_by = vec![usize::MAX; size];
    for start in 0..size {
        // Each row on the path, with how many of its columns it has tried.
        let mut path = if column_of[start].is_none() { vec![(start, 0)] } else { Vec::new() };
        while let Some((row, tried)) = path.last_mut() {
            let Some(&column) = columns_of[*row].get(*tried) else {
                path.pop();
                continue;
            };
            *tried += 1;
            if last_visited_by[column] == start {
                continue;
            }
            last_visited_by[column] = start;
            match row_of[column] {
                Some(rival) => path.push((rival, 0)),
                // A free column: each row on the path moves to the column that it was trying.
                None => {
                    for (row, tried) in path.drain(..) {
                        column_of[row] = Some(columns_of[row][tried - 1]);
                        row_of[columns_of[row][tried - 1]] = Some(row);
                    }
                }
            }
        }
    }
    column_of
}

/// For each node, one node of its strongly connected component, the same for all of them (Tarjan's algorithm).
pub fn strong_components(successors: &[Vec<usize>]) -> Vec<usize> {
    const NONE: usize = usize::MAX;
    let count = successors.len();
    // The order of discovery, and the earliest open node that each can reach.
    let (mut order, mut lowest, mut component) = (vec![NONE; count], vec![NONE; count], vec![NONE; count]);
    let (mut open, mut discovered) = (Vec::new(), 0);
    for start in 0..count {
        let mut path = if order[start] == NONE { vec![(start, 0)] } else { Vec::new() };
        while let Some((node, tried)) = path.pop() {
            if tried == 0 {
                order[node] = discovered;
                lowest[node] = discovered;
                discovered += 1;
                open.push(node);
            }
            if let Some(&next) = successors[node].get(tried) {
                path.push((node, tried + 1));
                if order[next] == NONE {
                    path.push((next, 0));
                } else if component[next] == NONE {
                    lowest[node] = lowest[node].min(order[next]);
                }
                continue;
            }
            if let Some(&(parent, _)) = path.last() {
                lowest[parent] = lowest[parent].min(lowest[node]);
            }
            while lowest[node] == order[node] && component[node] == NONE {
                component[open.pop().expect("the node itself is open")] = node;
            }
        }
    }
    component
}

#[cfg(test)]
mod tests {
    use super::{maximum_matching, strong_components};

    #[test]
    fn a_row_gives_way_to_one_that_has_no_other_choice() {
        assert_eq!(
            maximum_matching(3, &[(0, 0), (0, 1), (1, 1), (1, 2), (2, 0)]),
            [Some(1), Some(2), Some(0)]
        );
        assert_eq!(maximum_matching(2, &[(0, 0), (1, 0)]), [Some(0), None]);
    }

    #[test]
    fn two_cycles_in_a_row_are_two_components() {
        assert_eq!(strong_components(&[vec![1], vec![0, 2], vec![3], vec![2, 4], vec![]]), [0, 0, 2, 2, 4]);
    }
}
