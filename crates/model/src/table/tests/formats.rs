//! One table, as many tools write it.

use super::{File, Selector, file, name};

const POINTS: [(f64, f64); 3] = [(0.0, 1.5), (1.0, -2.25), (2.0, 3000.0)];

#[test]
fn spreadsheets_in_any_locale() {
    for text in [
        "t,y\n0,1.5\n1,-2.25\n2,3000\n",
        "sep=;\nt;y\n0;1,5\n1;-2,25\n2;3.000\n",
        "t;y\r\n0;1,50\r\n1;-2,25\r\n2;3\u{202f}000,00\r\n",
        "t;y\n0;1.50\n1;-2.25\n2;3’000.00\n",
        "t,y\n0,\"1,5\"\n1,\"-2,25\"\n2,3000\n",
        "t\ty\n0\t1,50\n1\t-2,25\n2\t3 000",
        "Load test, March\n\n,,\nnote,T,Y\na,0,1.5\n,,\nb,1,−2.25\nc,2,\"3,000\"\n\n",
        "\"t\", \"y\",\n 0 , 1.5E+00,\n# a note\n1, -2.25,\n+2,3.0D+03\n",
        "| t | y |\n|---|--:|\n| 0 | 1.5 |\n| 1 | -2.25 |\n| 2 | 3000 |\n",
        "#,t,y\n1,0,1.5\n2,1,-2.25\n3,2,3000\n",
        "t,y,note\n0,1.5,\"two\nlines, and \"\"more\"\"\"\n1,-2.25,3\" pipe\n2,3000,\"\nlate\"\n",
        "t, note, y\n0, \"two\nlines\", 1.5\n1, \"a, b\", -2.25\n2, , 3000\n",
        "\"A title with one quote\nt,y\n0,1.5\n1,-2.25\n2,3000\n",
    ] {
        file(text).gives(&POINTS);
    }
}

#[test]
fn headers_in_comments() {
    for text in [
        "# t y\n0.0e+00 1.5e+00\n1.0e+00 -2.25e+00\n2.0e+00 3.0e+03\n# the end\n",
        "# made by hand\n# t,y\n0.000,1.500\n1.000,-2.250\n2.000,3000.000\n",
        "# t y\n0,1.5\n1,-2.25\n2,3000\n",
        "# t, y\n0 1.5\n1 -2.25\n2 3000\n",
        "#t\ty\n0\t1.5\n1\t-2.25\n2\t3000\n",
        "#\tt\ty\tz\n0\t1.5\t7\n1\t-2.25\t7\n2\t3000\t7\n",
        "%% t   y\n% s   V\n0 1.5\n1 -2.25 # a dip\n2 3000\n",
        "# y against t\n# t y z\n0 1.5 7\n1 -2.25 8\n2 3000 9\n",
        "# y,t\nt,y\n0,1.5\n1,-2.25\n2,3000\n",
    ] {
        file(text).gives(&POINTS);
    }
    file("% t,y\n0,1.5\n1,-2.25\n2,3000\n").headings("% t", "y").gives(&POINTS);
}

#[test]
fn headings_of_several_words_between_blanks() {
    for (header, x, y) in [
        ("# Time [s] Speed [m / s]", "Time [s]", "Speed [m / s]"),
        ("Elapsed time   Heat flow", "Elapsed time", "Heat flow"),
        ("\"Elapsed time\" \"Heat flow\"", "Elapsed time", "Heat flow"),
        ("time v(in,out)", "time", "v(in,out)"),
    ] {
        file(format!("{header}\n0 1.5\n1 -2.25\n2 3000\n")).headings(x, y).gives(&POINTS);
    }
    file("t y note\n0 1.5 valve half open\n1 -2.25\n2 3000 ok\n").gives(&POINTS);
}

#[test]
fn rows_of_units() {
    for units in
        ["s,V", "s,1/min", "-,-", "[s],[1]", "s,%", "%,°C", ",m^3", "(s),(kg/m3)\nTS,Avg", "\n,\ns,kW"]
    {
        file(format!("t,y\n{units}\n0,1.5\n1,-2.25\n2,3000\n")).gives(&POINTS);
    }
    for units in ["s,1", "s,1000 rpm", "0.1 s,10^3 Pa"] {
        file(format!("t,y\n{units}\n0,1.5\n1,-2.25\n2,3000\n")).warns(&POINTS, ":2:1: this row has numbers");
    }
    file("t y\n[s] [V]\n0 1.5\n1 -2.25\n2 3000\n").gives(&POINTS);
}

#[test]
fn no_header() {
    for delimiter in [",", ", ", ";", "\t", "|", " ", "    "] {
        file("0_1.5\n1_-2.25\n2_3000\n".replace('_', delimiter)).columns(1, 2).gives(&POINTS);
    }
    for delimiter in [";", "\t", " "] {
        file("0,0_1,5\n1,0_-2,25\n2,0_3000,0\n".replace('_', delimiter)).columns(1, 2).gives(&POINTS);
    }
    file("7,0,1.5,valve 1 2\n7,1,-2.25,valve 1 2\n7,2,3000,valve 1 2\n").columns(2, 3).gives(&POINTS);
    file("0,1.5,start\n1,-2.25,7\n2,3000,8\n").columns(1, 2).gives(&POINTS);
    file("A title\nPoints,3\nt,y\ns,1/min\n0,1.5\n1,-2.25\n2,3000\n").columns(1, 2).gives(&POINTS);
    file("1.5,a,0\n-2.25,b,1\n3000,c,2\n").columns(3, 1).gives(&POINTS);
    File { keys: vec![Selector::Index(0), name("y")], ..file(",y\n0,1.5\n1,-2.25\n2,3000\n") }.gives(&POINTS);
}

#[test]
fn ngspice() {
    file(" t     v     t     y  \n 0e0  7e0  0e0  1.5e0 \n 1e0  7e0  1e0 -2.25e0 \n 2e0  7e0  2e0  3e3 \n")
        .gives(&POINTS);
    let page = |name: &str| format!("Index   t      {name}   \n----------\n");
    let listing = format!(
        "   rc\n----------\n{}0\t0e0\t1.5e0\t\n1\t1e0\t-2.25e0\t\n\u{c}\n{0}2\t2e0\t3e3\t\n",
        page("y")
    );
    file(&listing).gives(&POINTS);
    file(format!("{listing}\nTotal time (seconds) = 0\nStack = 0 bytes.\n"))
        .warns(&POINTS, "first of 2 such rows");
    let (points, warnings) =
        file(format!("{listing}   rc\n----------\n{}0\t0e0\t7e0\t\n", page("z"))).read().unwrap();
    assert!(points == POINTS && warnings[1].contains("another table"), "{warnings:?}");
}

#[test]
fn names_of_rows() {
    let table = "\"t\"_\"y\"_\"n\"\n\"1\"_0_1.5_\"a b\"\n\"2\"_1_-2.25_\"c\\\" d\"\n\"3\"_2_3e+03_NA\n";
    for delimiter in [" ", "\t", ","] {
        file(table.replace('_', delimiter)).gives(&POINTS);
        file(format!("\"\"_{table}").replace('_', delimiter)).gives(&POINTS);
    }
    for text in [
        "t y\n1 0 1.5\n2 1 -2.25\n3 2 3000\n",
        "     t        y\n0  0.0     1.50\n1  1.0    -2.25\n2  2.0  3000.00",
        "t\ty\nfirst\t0\t1.5\nsecond\t1\t-2.25\nthird\t2\t3000\n",
        "\"t\",\"y\"\n\"7\",0,1.5\n\"9\",1,-2.25\n\"4\",2,3000\n",
    ] {
        file(text).warns(&POINTS, "a row's name");
    }
}

#[test]
fn matrices_of_modelica_and_octave() {
    let modelica =
        "#1\ndouble a(3,2)   # t y\n 0 1.5\n 1, -2.25; 2\n 3.e3 # the peak\n\nfloat b( 1, 2 )\n5 1.500\n";
    file(modelica).sheet("a").columns(1, 2).gives(&POINTS);
    file(modelica).sheet("a").gives(&POINTS);
    file(modelica).sheet("b").columns(1, 2).gives(&[(5.0, 1.5)]);
    file(modelica).columns(1, 2).warns(&POINTS, "`sheet`");
    file(modelica).sheet("c").is_refused("`a` and `b`");
    file("#1\ndouble a(3,2)\n0 1\n1 2\n").columns(1, 2).is_refused(":2:1: `a` is declared with 3 rows");
    file("#1\ndouble a(1,2)\n0 1\n1 2\n").columns(1, 2).is_refused("has 4 numbers");

    let octave = "# Created by Octave 7.3.0\n# name: k\n# type: scalar\n4\n\n\n\
        # name: a\n# type: matrix\n# rows: 3\n# columns: 2\n 0 1.5\n 1 -2.25\n 2 3000\n\n\n\
        # name: b\n# type: matrix\n# rows: 1\n# columns: 2\n 7 7\n\n\n";
    file(octave).sheet("a").columns(1, 2).gives(&POINTS);
    file(octave).sheet("k").columns(1, 2).is_refused("not a real matrix");
}

#[test]
fn instruments() {
    let labview = "LabVIEW Measurement\t\nDecimal_Separator\t,\n***End_of_Header***\t\n\t\nSamples\t3\t3\t\n\
        Time\t10:00:00,5\t10:00:00,5\t\nX0\t0,0E+0\t0,0E+0\t\n***End_of_Header***\t\t\t\n\
        X_Value\tClock\tForce\tComment\n0,000\t0,000\t1,500\tstart\n1,000\t1,000\t-2,250\n2,000\t2,000\t3000,000\n";
    file(labview).headings("X_Value", "Force").gives(&POINTS);
    file(labview).columns(2, 3).gives(&POINTS);

    let channels =
        "x-axis,1,2\nsecond,Volt,Volt\n+0.0E+00,+0E+00,+1.5E+00\n+1.0E+00,+1E+00,-2.25E+00\n2,2,3E+03\n";
    file(channels).headings("x-axis", "2").gives(&POINTS);
    file(channels).headings("1", "2").gives(&POINTS);
    file(channels).columns(1, 3).gives(&POINTS);
    let side_by_side =
        "Record Length,3.0e+00,,  0.00,  1.50,\nSource,CH1,,  1.00, -2.25,\n,,,  2.00,3000.0,\n";
    file(side_by_side).columns(4, 5).gives(&POINTS);
    file("X,CH1,Start,Increment,\nSequence,Volt,-1e-3,1e-6\n0,1.5,\n1,-2.25,\n2,3000,\n")
        .headings("X", "CH1")
        .warns(&POINTS, ":2:1: this row has numbers");
}

#[test]
fn falling_arguments_with_a_jump() {
    file("t,y\n2,5\n1,4\n1,3\n0,2\n").gives(&[(0.0, 2.0), (1.0, 3.0), (1.0, 4.0), (2.0, 5.0)]);
    file("t,y\n1,4\n1,3\n0,2\n").gives(&[(0.0, 2.0), (1.0, 3.0), (1.0, 4.0)]);
    file("t,y\n1,4\n1,3\n").gives(&[(1.0, 4.0), (1.0, 3.0)]);
}
