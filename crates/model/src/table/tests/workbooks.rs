//! Workbooks, with the parts that ECMA-376 requires.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{File, Selector, file};

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
/// Style 1 is a date with its time, 2 a time of day, and 3 a duration.
const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="21"/>
    <xf numFmtId="46"/></cellXfs></styleSheet>"#;

/// Each sheet is its attributes and its rows. `settings` go into the workbook's own part.
fn workbook(settings: &str, sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: &str| {
        zip.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let relation = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let (mut list, mut relations) = (String::new(), String::new());
    for (number, (attributes, rows)) in (1..).zip(sheets) {
        let path = format!("worksheets/sheet{number}.xml");
        add(&format!("xl/{path}"), &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
        list += &format!(r#"<sheet {attributes} sheetId="{number}" r:id="s{number}"/>"#);
        relations += &relation(&format!("s{number}"), "worksheet", &path);
    }
    let root = relation("w", "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", &format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{relations}</Relationships>"));
    add(
        "xl/workbook.xml",
        &format!(r#"<workbook xmlns:r="{RELATIONS}">{settings}<sheets>{list}</sheets></workbook>"#),
    );
    add("xl/styles.xml", STYLES);
    zip.finish().unwrap().into_inner()
}

fn text(text: &str) -> String {
    format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#)
}

fn number(number: f64) -> String {
    styled(0, number)
}

fn styled(style: u8, number: f64) -> String {
    format!(r#"<c s="{style}"><v>{number}</v></c>"#)
}

/// Rows under the header `t`, `y`.
fn table(rows: &[[String; 2]]) -> String {
    [[text("t"), text("y")]].iter().chain(rows).map(|[x, y]| format!("<row>{x}{y}</row>")).collect()
}

fn one_sheet(settings: &str, rows: &str) -> File {
    file(workbook(settings, &[(r#"name="Data""#, rows)]))
}

#[test]
fn the_first_visible_sheet_is_read_unless_another_is_named() {
    let [hidden, first, second] = [1.0, 2.0, 3.0].map(|y| table(&[[number(0.0), number(y)]]));
    let sheets =
        [(r#"name="Old" state="hidden""#, &*hidden), (r#"name="May""#, &first), (r#"name="June""#, &second)];
    let bytes = workbook("", &sheets);
    file(&bytes).gives(&[(0.0, 2.0)]);
    file(&bytes).columns(1, 2).gives(&[(0.0, 2.0)]);
    file(&bytes).sheet("june").gives(&[(0.0, 3.0)]);
    File { sheet: Some(Selector::Index(0)), ..file(&bytes) }.gives(&[(0.0, 1.0)]);
    file(&bytes).sheet("Jnue").is_refused("did you mean `June`");
    file(&bytes).headings("t", "z").is_refused("`sheet`");
}

#[test]
fn stored_numbers_are_exact_and_only_text_has_a_decimal_mark() {
    let rows =
        [[number(1.125), number(1e-300)], [number(100.0), text("2,5")], [number(1e20), number(0.1 + 0.2)]];
    one_sheet("", &table(&rows)).gives(&[(1.125, 1e-300), (100.0, 2.5), (1e20, 0.1 + 0.2)]);
    one_sheet("", &table(&[[number(0.5), text("1,500")]]))
        .is_refused("data[Data]:2:1: `1,500` under `y` is ambiguous");
}

#[test]
fn dates_and_times_count_from_the_first_row() {
    // Hours as they are saved with 15 digits, of which the last rounds to midnight.
    let dates = [45350.9583333333, 45351.0416666667, 45351.999999999985];
    for settings in ["", r#"<workbookPr date1904="1"/>"#] {
        let sheet = one_sheet(settings, &table(&dates.map(|date| [styled(1, date), number(1.0)])));
        sheet.gives(&[(0.0, 1.0), (7200.0, 1.0), (90_000.0, 1.0)]);
    }
    for style in [2, 3] {
        let sheet = one_sheet(
            "",
            &table(&[0.5, 0.5 + 0.25 / 86_400.0, 1.5].map(|days| [styled(style, days), number(1.0)])),
        );
        sheet.gives(&[(0.0, 1.0), (0.25, 1.0), (86_400.0, 1.0)]);
    }
}

#[test]
fn a_formula_gives_only_a_result_that_was_calculated() {
    let sheet = |settings: &str, results: [&str; 2]| {
        let formula = |row: usize| [number(row as f64), format!("<c><f>2*A2</f>{}</c>", results[row])];
        one_sheet(settings, &table(&[formula(0), formula(1)]))
    };
    let uncalculated = r#"<calcPr fullCalcOnLoad="1"/>"#;
    sheet("", ["<v>0</v>", "<v>0</v>"]).gives(&[(0.0, 0.0), (1.0, 0.0)]);
    sheet(uncalculated, ["<v>0</v>", "<v>2</v>"]).gives(&[(0.0, 0.0), (1.0, 2.0)]);
    sheet(uncalculated, ["<v>0</v>", "<v>0</v>"]).is_refused(":2:1: `=2*A2` under `y` is a formula");
    sheet("", ["<v>1</v>", "<v/>"]).is_refused(":3:1: `=2*A2` under `y` is a formula");
    let error = r#"<c t="e"><f>1/0</f><v>#DIV/0!</v></c>"#.to_owned();
    one_sheet("", &table(&[[number(0.0), error]])).is_refused("`#DIV/0!` under `y` is no number");
    let blank = r#"<c t="str"><f>""</f><v></v></c>"#.to_owned();
    one_sheet("", &table(&[[number(0.0), blank], [number(1.0), number(2.0)]]))
        .warns(&[(1.0, 2.0)], "no value");
}

#[test]
fn a_sparse_sheet_costs_only_its_cells_up_to_a_limit() {
    let far = |row: u32| format!(r#"<row r="{row}"><c r="XFD{row}"><v>1</v></c></row>"#);
    let near = table(&[[number(0.0), number(1.0)]]);
    one_sheet("", &format!("{near}{}", far(1_048_576))).warns(&[(0.0, 1.0)], ":1048576:1");
    one_sheet("", &(3..5000).map(far).collect::<String>()).is_refused("limit of 64 MiB");
    one_sheet("", &format!("{}{}", far(9), far(8))).is_refused("out of order");
}

#[test]
fn other_files_are_refused() {
    let mut bytes = one_sheet("", "").bytes;
    file(&bytes[..bytes.len() / 2]).is_refused("damaged");
    file(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1").is_refused("save it as .xlsx");
    // The unpacked size of the first part, in the archive's directory.
    let entry = bytes.windows(4).position(|four| four == b"PK\x01\x02").unwrap();
    bytes[entry + 24..entry + 28].copy_from_slice(&(1u32 << 30).to_le_bytes());
    file(bytes).is_refused("limit of 256 MiB");
}

#[test]
fn a_matrix_may_stand_anywhere_in_a_sheet() {
    let row = |start: &str, numbers: &[f64]| {
        format!("<row>{start}{}</row>", numbers.iter().copied().map(number).collect::<String>())
    };
    let rows = [
        row(&text("Engine map"), &[]),
        row("<c/><c/>", &[10.0, 20.0, 30.0]),
        row(&text("rpm"), &[1.0, 1.5, 2.0, 3.0]),
        row("<c/>", &[2.0, 4.0, 5.0, 6.0]),
    ];
    super::grids::matrix(workbook("", &[(r#"name="Map""#, &rows.concat())])).gives_the_grid(&[]);
    super::grids::matrix(workbook("", &[(r#"name="Map""#, &rows[0])])).is_refused("there is no matrix");
}
