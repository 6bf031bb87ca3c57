//! Tables of two arguments: matrices, and three columns.

use super::{File, file, name};
use crate::table::{Function, Grid};

pub(super) fn matrix(bytes: impl AsRef<[u8]>) -> File {
    File { keys: Vec::new(), ..file(bytes) }
}

fn triples(bytes: impl AsRef<[u8]>) -> File {
    File { keys: ["x", "y", "z"].map(name).into(), ..file(bytes) }
}

impl File {
    /// Gives the one grid of these tests, and a warning with each of these texts.
    #[track_caller]
    pub(super) fn gives_the_grid(&self, texts: &[&str]) {
        let z = vec![vec![1.5, 2.0, 3.0], vec![4.0, 5.0, 6.0]];
        let expected = Grid { x: vec![1.0, 2.0], y: vec![10.0, 20.0, 30.0], z };
        let outcome = self.function();
        let Ok((Function::Surface(grid), warnings)) = &outcome else {
            panic!("{outcome:?}\n{}", self.shown())
        };
        assert_eq!(*grid, expected, "{}", self.shown());
        assert_eq!(warnings.len(), texts.len(), "{warnings:?}\n{}", self.shown());
        assert!(warnings.iter().zip(texts).all(|(warning, text)| warning.contains(text)), "{warnings:?}");
    }
}

#[test]
fn a_matrix_is_read_as_each_tool_writes_it() {
    for text in [
        ",10,20,30\n1,1.5,2,3\n2,4,5,6\n",
        "rpm \\ load,10,20,30\n1,1.5,2,3\n2,4,5,6\n",
        "0,10,20,30\n1,1.5,2,3\n2,4,5,6\n",
        "nan 1e1 2e1 3e1\n1 1.5 2 3\n2 4 5 6\n",
        ";10;20;30\r\n1;1,5;2;3\r\n2;4;5;6\r\n;;;\r\n",
        "\t10\t20\t30\n1\t1,5\t2\t3\n2\t4\t5\t6\n",
        "     10 20 30\n1  1.5  2  3\n\n2    4  5  6\n",
        "rpm \\ load 10 20 30\n1 1.5 2 3\n2 4 5 6\n",
        "\"10\",\"20\",\"30\"\n\"1\",1.5,2,3\n\"2\",4,5,6\n",
        "Engine map,2024\n,,load,,\n,,10,20,30\nrpm,1,1.5,2,3\n,2,4,5,6,checked\n",
        "# a map\n0 10 20 30\n1 1.5 2 3\n# warm\n2 4 5 6\n",
        ",30,20,10\n2,6,5,4\n1,3,2,1.5\n",
        "#1\ndouble map(3,4) # a comment\n0 10 20 30\n1 1.5 2 3\n2 4 5 6\n",
        "# Created by Octave 9\n# name: m\n# type: matrix\n# rows: 3\n# columns: 4\n NaN 10 20 30\n 1 1.5 2 3\n 2 4 5 6\n",
    ] {
        matrix(text).gives_the_grid(&[]);
    }
}

#[test]
fn what_a_matrix_passes_over_gets_a_warning() {
    matrix("7,10,20,30\n1,1.5,2,3\n2,4,5,6\n").gives_the_grid(&["data:1:1: this row is taken for the axis"]);
    matrix(",10,20,30\n1,1.5,2,3\n#1.5,0,0,0\n2,4,5,6\n")
        .gives_the_grid(&["data:3:1: this row is taken for a"]);
    matrix("rpm,0,10,20,30\n,1,1.5,2,3\n,2,4,5,6\n").gives_the_grid(&["is taken for the axis"]);
    matrix("y 10 20 30\nx\n1 1.5 2 3\n2 4 5 6\n").gives_the_grid(&["data:2:1: this row has no number"]);
}

#[test]
fn a_faulty_matrix_is_refused_at_its_row() {
    for (text, complaint) in [
        (",10,20,30\n1,,2,3\n2,4,5,6\n", "data:2:1: this row has no value in column 2"),
        (",10,20,30\n,1,2,3\n2,4,5,6\n", "data:2:1: this row has no value in column 1"),
        (",10,20,30\n1,1,2,3\n2,4,5\n3,7,8,9\n", "data:3:1: this row has no value in column 4"),
        ("0,10,20\n1,1,2,3\n2,4,5,6\n", "data:1:1: this row has no value in column 4"),
        (",10,20\n1,1,2\n2,4,5,5\n3,7,8\n", "data:3:1: this row has more numbers"),
        (",10,20,30\n1,1,2,NaN\n2,4,5,6\n", "data:2:1: `NaN` under column 4 is no number"),
        (",10,20,30\nidle,1,2,3\n2,4,5,6\n", "data:2:1: `idle` under column 1 is no number"),
        (",10,20,30\n1,1,2,3\n#N/A,4,5,6\n", "data:3:1: `#N/A` under column 1"),
        (",10 rpm,20 rpm\n1,1,2\n2,4,5\n", "data:1:1: `10 rpm` under column 2 is no number"),
        (",10,30,20\n1,1,2,3\n2,4,5,6\n", "data:1:1: the first row must rise"),
        (",10,20\n1,1,2\n1,4,5\n", "data:3:1: the first column must rise, or fall throughout, but repeats"),
        ("t,y\n0,1\n1,2\n", "data:1:1: this row has headings"),
        ("# 10 20 30\n1 1 2 3\n2 4 5 6\n", "data:1:1: this row starts like a comment"),
        (",10,20\n1,1,2,\"a\n2,4,5,b\"\n3,7,8\n", "data:2:1: a quote in this row"),
        ("0,10,20\n", "no rows under its first"),
        ("words\nalone\n", "there is no matrix of numbers"),
    ] {
        matrix(text).is_refused(complaint);
    }
}

const TRIPLES: &str = "x,y,z\n1,10,1.5\n1,20,2\n1,30,3\n2,10,4\n2,20,5\n2,30,6\n";

#[test]
fn three_columns_may_be_in_any_order() {
    triples(TRIPLES).gives_the_grid(&[]);
    triples("z y x\n6 30 2\n3 30 1\n\n1.5 10 1\n4 10 2\n\n5 20 2\n2 20 1\n2 20 1\n").gives_the_grid(&[]);
}

#[test]
fn three_columns_must_fill_a_grid_once() {
    triples(TRIPLES.replace("2,20,5\n", "")).is_refused("no row gives `z` for `x` = 2 and `y` = 20");
    triples(TRIPLES.replace("2,20,5", "2,20,")).is_refused("data:6:1: no row gives `z`");
    triples(format!("{TRIPLES}1,20,7\n")).is_refused("data:8:1: an earlier row gives another `z`");
    let scattered: String = (0..20_000).map(|point| format!("{point},{point},1\n")).collect();
    triples(format!("x,y,z\n{scattered}")).is_refused("a full grid");
}
