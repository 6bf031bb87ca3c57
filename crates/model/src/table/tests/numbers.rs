//! No number is guessed in silence.

use super::{Decimal, File, file};

#[test]
fn a_number_with_two_meanings_is_refused_until_the_mark_is_declared() {
    let decimal = [(0.0, 1.5), (1.0, 950.0)];
    let thousands = [(0.0, 1500.0), (1.0, 950.0)];
    for (text, mark) in [
        ("t;y\n0;1,500\n1;950\n", Decimal::Comma),
        ("t;y\n0;1.500\n1;950\n", Decimal::Point),
        ("t\ty\n0\t1,500\n1\t950\n", Decimal::Comma),
        ("t\ty\n0\t1.500\n1\t950\n", Decimal::Point),
        ("t y\n0 1,500\n1 950\n", Decimal::Comma),
        ("t y\n0 1.500\n1 950\n", Decimal::Point),
        ("t,y\n0,\"1,500\"\n1,950\n", Decimal::Comma),
        ("t,y,a\n0,1.500,\"0,5\"\n1,950,1\n", Decimal::Point),
        ("t;y;a;b\n0;1,500;0,5;0.5\n1;950;1;1\n", Decimal::Comma),
    ] {
        file(text).is_refused(&format!(":2:1: `1{}500` under `y` is ambiguous", mark.mark()));
        file(text).is_refused("`decimal = ");
        File { decimal: Some(mark), ..file(text) }.gives(&decimal);
        File { decimal: Some(mark.other()), ..file(text) }.gives(&thousands);
    }
}

#[test]
fn other_numbers_show_the_mark() {
    file("t,y\n0,1.500\n1,950\n").gives(&[(0.0, 1.5), (1.0, 950.0)]);
    file("t;y\n0;1,500\n0,5;950\n").gives(&[(0.0, 1.5), (0.5, 950.0)]);
    file("t;y;eta\n0;1,500;0,5\n1;950;1\n").gives(&[(0.0, 1.5), (1.0, 950.0)]);
    file("t;y\n0;1,500\n1;1 200,125\n").gives(&[(0.0, 1.5), (1.0, 1200.125)]);
    file("t\ty\n0\t1,500\n1\t1,200,000\n").gives(&[(0.0, 1500.0), (1.0, 1.2e6)]);
}

#[test]
fn a_likely_mark_that_goes_with_the_delimiter_is_taken_with_a_warning() {
    for text in ["t;y\n0;1,500\n1;2,250\n", "t y\n0 1.500\n1 2.250\n"] {
        file(text).warns(&[(0.0, 1.5), (1.0, 2.25)], "`decimal = ");
    }
    file("t;y\n0;1,125\n1;1200\n").warns(&[(0.0, 1.125), (1.0, 1200.0)], "`decimal = ");
    file("t;y\n50;1\n50,001;2\n90;3\n").warns(&[(50.0, 1.0), (50.001, 2.0), (90.0, 3.0)], "`decimal = ");
    file("t;y\n0;1\n1,500;2\n").is_refused("ambiguous");
    file("t\ty\n0\t1.500\n1\t2.250\n").is_refused("ambiguous");
}

#[test]
fn mixed_marks_are_refused() {
    file("t;y\n0;1,5\n1;2.5\n").is_refused(":3:1: `2.5` under `y` has another decimal mark");
    file("t;y\n0;0.5\n5;1,250\n").is_refused("another decimal mark");
    File { decimal: Some(Decimal::Point), ..file("t;y\n0;1,5\n") }.is_refused("the table's `decimal`");
    for number in ["1.2.3", "12,34,5", "1 2", "50%", "5 V", "1e999", "0x10", "1,5.5", "--1", "."] {
        file(format!("t;y\n0;1\n1;{number}\n")).is_refused("is no number");
    }
}
