//! No row is dropped, and no cell read from the wrong column, in silence.

use super::file;

const ALL: [(f64, f64); 3] = [(0.0, 1.0), (1.0, 20.0), (2.0, 3.0)];
const ENDS: [(f64, f64); 2] = [(0.0, 1.0), (2.0, 3.0)];

#[test]
fn stray_quotes_swallow_no_row() {
    for text in [
        "t,y,note\n0,1,\"stuck\n1,20,ok\n2,3,ok\n",
        "t,y,note\n0,1,\"stuck\n1,20,\"ok\"\n2,3,ok\n",
        "t,y,note\n0,1,\"stuck\n1,20,pipe of 3\"\n2,3,ok\n",
        "t,y,note\n0,1,\"\n1,20,pipe of 3\"\n2,3,ok\n",
        "note;t;y\n\"a;0;1\nb\";1;20\nc;2;3\n",
        "t,y,note\n# see,\"this\n1,20,3\"\n2,3,ok\n",
        "t,y,note\ns,V,\"free\n1,20,3\"\n2,3,ok\n",
        "t,a,b,y,z\n0,\"a,\"b\",1,7\n1,a,b,20,7\n",
        "t,a,b,y,z\n0,\",\",1,7\n1,a,b,20,7\n",
    ] {
        file(text).is_refused(":2:1: ");
        file(text).is_refused("quote");
    }
    file("t,y,\"note\n0,1,3\"\n2,3,ok\n").is_refused(":1:1: a quote");
    file("\"title\n0,1,3\"\n2,3,ok\n").columns(1, 2).is_refused(":1:1: a quote");
}

#[test]
fn ditto_marks_are_text() {
    for text in [
        "t,y,note\n0,1,ok\n1,20,\"\n2,3,\"\n",
        "t,y,note\n0,1,\"\n1,20,ok\n2,3,\"\n",
        "t,y,note\n0,1,\"\n1,20,\"ok\"\n2,3,ok\n",
        "note,t,y\nok,0,1\n\",1,20\n\",2,3\n",
        "t\tnote\ty\n0\t\"\t1\n1\t\"\t20\n2\t\"\t3\n",
        "t,a,y,b\n0,\",1,\"x\"\n1, \" ,20,x\n2,\",3,x\n",
        "t a b y\n0 x x 1\n1 \" \" 20\n2 \" \" 3\n",
    ] {
        file(text).gives(&ALL);
    }
    file("t,y\n0,1\n1,\"\n2,\"\n").is_refused(":3:1: `\"` under `y` is no number");
}

#[test]
fn a_row_that_starts_like_a_comment_is_named() {
    for text in [
        "n,t,y\na,0,1\n# 2,1,20\nc,2,3\n",
        "n,t,y\na,0,1\n#,1,20\nc,2,3\n",
        "n,t,y\na,0,1\n\"# 2\",\"1\",\"20\"\nc,2,3\n",
        "t,y\n0,1\n#1,20\n2,3\n",
        "t,y\n0,1\n% 1,20\n2,3\n",
        "n t y\na 0 1\n# 2 1 20\nc 2 3\n",
    ] {
        file(text).warns(&ENDS, ":3:1: this row is taken for a comment");
    }
    file("n,t,y\na,0,1\n#2,1,20\nc,2,3\n").warns(&ALL, ":3:1: this row starts like a comment");
    file("n,t,y\n#1,0,1\n#2,1,20\n#3,2,3\n").gives(&ALL);
    file("n,t,y\n# 1,0,1\n# 2,1,20\n# 3,2,3\n").gives(&ALL);
    file("t,y\n0,1\n# valve 2 opens, then \"stuck\n2,3\n").gives(&ENDS);
    file("# -1 5\n0 1\n2 3\n").columns(1, 2).warns(&ENDS, ":1:1: this row is taken for a comment");
}

#[test]
fn missing_values_share_one_warning() {
    for gap in ["1,", "1", ",20", "1,NA", "1,nan", "1,\"\"", "1, "] {
        file(format!("t,y\n0,1\n{gap}\n2,3\n")).warns(&ENDS, ":3:1: this row has no value");
    }
    file("t,y\n-1,\n0,1\n1,\n2,3\n3,\n").warns(&ENDS, "the first of 3 such rows");
    file("t,y,z\n0,1,7\n,,7\n2,3,7\n").warns(&ENDS, ":3:1");
    file("t y z\n0 1 7\n1   7\n2 3 7\n").warns(&ENDS, ":3:1: this row has too few cells");
    file("0\t1\t7\n1\t\t7\n2\t3\t7\n")
        .columns(1, 2)
        .warns(&ENDS, ":2:1: this row has no value under column 2");
    file("-1,\n0,1\n2,3\n").columns(1, 2).warns(&ENDS, ":1:1: this row has no value");
    file("t,y\n0,\n1,\n").is_refused("no row has a value");
    file("0\t\t7\n1\t\t7\n").columns(1, 2).is_refused("no row has numbers in column 1 and column 2");
}

#[test]
fn rows_around_the_table_are_named() {
    file("t,y\n0,1\n2,3\nEnd of data\n").warns(&ENDS, ":4:1");
    file("t,y\n0,1\n2,3\nTotal,4\n").warns(&ENDS, ":4:1: this row is taken for the table's totals");
    file("n,t,y\na,0,1\nb,2,3\nSum:,2,4\n").warns(&ENDS, "totals");
    file("n,t,y\ntotal,0,1\ntotal,2,3\n").gives(&ENDS);
    file("-1,5\nt,y\n0,1\n2,3\n").warns(&ENDS, ":1:1: this row of numbers is above the header");
    for first in ["-1,5x", "l,5", "-1x,five", "NaN,NaN"] {
        file(format!("{first}\n0,1\n2,3\n"))
            .columns(1, 2)
            .warns(&ENDS, ":1:1: this row is taken for a title");
    }
    file("t,y\n0,1\n0,2\n0,3\n").warns(&[(0.0, 1.0), (0.0, 2.0), (0.0, 3.0)], ":3:1: this row has no effect");
}

#[test]
fn a_row_of_data_is_no_header() {
    for text in
        ["0,0\n1,2\n2,4\n", "1,2\n2,4\n", "0 0\n1 2\n2 4\n", "a,0,0\nb,1,2\nc,2,4\n", "t,y\n1,2\n2,4\n"]
    {
        file(text).headings("1", "2").is_refused("x = 1");
    }
    file("0,5\n2,7\n").headings("1", "2").is_refused("x = 1");
    file("2020,2021\n0,1\n2,3\n").headings("2020", "2021").warns(&ENDS, "taken for the header");
    file(",0,1\n0,0,1\n1,2,3\n").headings("0", "1").gives(&ENDS);
    file("x-axis,1,2\n7,0,1\n8,2,3\n").columns(2, 3).warns(&ENDS, ":1:1");
}

#[test]
fn doubtful_files_are_refused_with_their_line() {
    for (text, expected) in [
        ("t,y\n0,1\n\n1,high\n", "data:4:1: `high` under `y` is no number"),
        ("t,y\n0,1\npause\n2,3\n", ":3:1: `pause` under `t` is no number"),
        ("t,y\n0,1\nlast,1\n", ":3:1: `last` under `t` is no number"),
        ("t,y\n0,inf\n1,2\n", "`inf` under `y` is no number"),
        ("t,y\nNaN,NaN\n0,1\n", "`NaN` under `t` is no number"),
        ("t,y\n#N/A,1\n1,2\n", "`#N/A` under `t` is no number"),
        ("t;y\n0;1\n#WERT!;#WERT!\n", "`#WERT!` under `t` is no number"),
        ("t,y\n0,1,5\n", "more cells"),
        ("t,y\n1,1,5\n2,2,5\n", "more cells"),
        ("t y\n0 1\n1 2 000\n", "more cells"),
        ("Run number t y a\n1 0 1 7\n", "5 headings"),
        ("t y a b\n1 0 1 x y z\n2 1 2 x y\n", "4 headings"),
        ("t;y\n0,5\n1,5\n", "no row has a value"),
        ("t,y,y\n0,1,2\n", "same heading"),
        ("t,yy\n0,1\n", "its headings are `t` and `yy`"),
        ("t,y\n", "no rows"),
        ("\n", "it is empty"),
        ("t,y\n1,0\n3,0\n2,0\n", ":4:1: `t` must rise"),
        ("t,y\n3,0\n1,0\n2,0\n", ":4:1: `t` must rise"),
    ] {
        file(text).is_refused(expected);
    }
    file("t,laod\n0,1\n").headings("t", "load").is_refused("did you mean `laod`");
    file("t,y\n0,1\n").headings("t", "T").is_refused("no header has the column `T`");
    for text in ["0,5;1,5\n1,5;2,5\n", "0,5 1,5\n1,5 2,5\n", "0,5\t1,5\n1,5\t2,5\n"] {
        file(text).columns(1, 3).is_refused("no row has numbers");
    }
    file("0,950\n1,1,500\n").columns(1, 2).is_refused(":2:1: this row has 3 cells");
    file("0,1,500\n1,950\n").columns(1, 2).is_refused(":2:1: this row has 2 cells");
    file(format!("t,y\n0,1{}\n", ",".repeat(100_000))).is_refused("limit of 100000");
}

#[test]
fn no_slip_of_one_character_loses_a_row_in_silence() {
    for (text, by_number) in [
        ("n,t,y,m\na,0,1,b\nc,1,20,\"d\"\ne,2,3,f\n", false),
        ("# t y m\n0 1 a\n1 20 \"b\"\n2 3 c\n", false),
        ("0;1;a\n1;20;b\n2;3;c\n", true),
    ] {
        for place in 0..=text.len() {
            for slip in ['"', '#', '%', ',', ';', '\t', ' ', '\n', '-', '(', 'é'] {
                let slipped = file(format!("{}{slip}{}", &text[..place], &text[place..]));
                let slipped = if by_number { slipped.columns(1, 2) } else { slipped };
                if let Ok((points, warnings)) = slipped.read() {
                    assert!(
                        points.len() == 3 || !warnings.is_empty(),
                        "{points:?} from\n{}",
                        slipped.shown()
                    );
                }
            }
        }
    }
}
