/// One line of CSV. A cell that a spreadsheet would take for a formula gets a `'` in front.
pub fn csv_row(cells: &[&str]) -> Vec<u8> {
    let inert = |cell: &&str| {
        let is_formula =
            cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
        [if is_formula { "'" } else { "" }, cell].concat()
    };
    let mut row = Vec::new();
    // Writing to memory cannot fail.
    _ = csv::Writer::from_writer(&mut row).write_record(cells.iter().map(inert));
    row
}

#[test]
fn a_formula_stays_text() {
    assert_eq!(csv_row(&["=1+1", " @a", "a,\"b\"", "x-y"]), b"'=1+1,' @a,\"a,\"\"b\"\"\",x-y\n");
}
