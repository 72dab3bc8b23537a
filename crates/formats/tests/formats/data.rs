//! Tables of data: read as they were meant, or refused with the place.

use proptest::prelude::*;
use saddlesim_formats::InputError;
use saddlesim_formats::data::{Column, DataFile, Numbers};
use saddlesim_formats::members::covers;

/// Reads the columns with these names, or with these numbers from 1.
pub fn read(text: &str, wanted: &[&str], options: &str) -> Result<Numbers, InputError> {
    let column = |text: &&str| match text.parse::<u8>() {
        Ok(_) => Column::Position(text.to_string()),
        Err(_) => Column::Name(text.to_string()),
    };
    DataFile::new(text, &crate::table_options(options))
        .read(&Vec::from_iter(wanted.iter().map(column)))
}

fn columns(text: &str) -> Result<Vec<Vec<f64>>, InputError> {
    Ok(read(text, &[], "")?.columns)
}

#[test]
fn every_way_to_save_a_table_gives_its_numbers() {
    for text in [
        "kw,kwh\n1.5,-2\n3,40.25\n",
        "1.5,-2\n3,40.25",
        "kw;kwh\n1,5;-2\n3;40,25\n",
        "kw\tkwh\n1,5\t−2\n3\t40,25\n",
        "  1.5e0   -2\n  3   4.025e1\n",
        "Fleet of 2024\n\n\"kw\",\"kwh\"\n\"1,5\",\"-2\"\n\"3\",\"40,25\"\n",
        "# kw,kwh\n1.5,-2\n\n3,40.25\n\n",
        ",kw,kwh,\n,1.5,-2,\n,3,40.25,\n,,,\n",
        "Trial 5, day 2, north\n\n1.5,-2\n3,40.25\n",
        "Report,\n,\n1.5,-2\n3,40.25\n",
        "power,energy\nkW,kWh\n1.5,-2\n3,40.25\n",
    ] {
        assert_eq!(
            columns(text).expect(text),
            [[1.5, 3.0], [-2.0, 40.25]],
            "{text}"
        );
    }
    assert_eq!(columns("3,1\n1,2\n").unwrap(), [[3.0, 1.0], [1.0, 2.0]]);
    assert_eq!(
        columns("price\n1,5\n2,5\n3,1\n").unwrap(),
        [[1.5, 2.5, 3.1]]
    );
}

#[test]
fn a_column_is_found_by_name_or_number_beside_text() {
    let column = |name| read("name,Max kW,kwh\nAda,7,5\nBo,11,6\n", &[name], "");
    assert_eq!(
        ["max_kw", "kwh", "3"].map(|name| column(name).unwrap().columns.concat()),
        [[7.0, 11.0], [5.0, 6.0], [5.0, 6.0]]
    );
    for absent in ["kw", "Ada", "7"] {
        assert!(column(absent).unwrap_err().message.contains("`Max kW`"));
    }
}

#[test]
fn no_cell_is_skipped_in_silence() {
    for (text, expected) in [
        (
            "a,b\n1,2\n3,\n5,6\n",
            "line 3: the cell in column `b` is empty",
        ),
        ("a,b\n1,2\n3\n", "line 3: the cell in column `b` is empty"),
        (
            "a,b\n1,2\n,\n5,6\n",
            "line 3: the cell in column `a` is empty",
        ),
        (
            "a,b\n1,x\n3,4\n5,6\n",
            "line 2: `x` in column `b` is not a number",
        ),
        (
            "a,b\n1,2\nx,y\n3,4\n5,6\n7,8\n",
            "line 3: `x` in column `a` is not a number",
        ),
        ("a\n1\nabc\n2\n3\n4\n", "line 3: `abc` in column `a`"),
        ("a,b\n1,2\n3,4\n5,x\n", "line 4: `x` in column `b`"),
        (
            "a,b\n1,2\n3,4\nx,\n",
            "line 4: `x` in column `a` is not a number",
        ),
        ("a,b\n1,NaN\n3,4\n", "line 2: `NaN` in column `b`"),
        ("a,b\n1,2 ms\n3,4\n", "line 2: `2 ms` in column `b`"),
        (
            "a,b\n1,1e999\n",
            "line 2: `1e999` in column `b` is too large",
        ),
        ("a,b\n1,2\n3,4,5\n", "line 3: 3 cells"),
        ("x,1.5\n2.5,3\n4.5,5\n", "line 1: `x` in column 1"),
        ("a\n1\n\n3\n", "line 3: the cell in column `a` is empty"),
        ("a\nabout 1\n2\n3\n", "line 2: `about 1` in column `a`"),
        ("a\nabc\n2\n3\n", "line 2: `abc` in column `a`"),
        ("1.x\n2\n3\n", "line 1: `1.x` in column 1"),
        ("a b\n1 2\n3\n5 6\n", "line 3: 1 cells"),
        ("a,b\n", "no column of numbers"),
    ] {
        let error = columns(text).expect_err(text).to_string();
        assert!(error.contains(expected), "{text:?}: {error}");
    }
    // Of two lines of text, the one that holds the column is the header.
    let two_lines = "a,b\nx,y\n3,4\n5,6\n";
    let error = read(two_lines, &["a"], "").unwrap_err().to_string();
    assert!(
        error.contains("line 2: `x` in column `a` is not a number"),
        "{error}"
    );
    assert!(read(two_lines, &[], "").unwrap().notes[0].contains("skipped line 1"));
}

#[test]
fn a_name_covers_an_agent_its_family_or_some_members() {
    let wanted = [
        "ev[12]",
        "ev",
        "ev[3:12]",
        "ev[1]",
        "e",
        "ev[13:20]",
        "bus[12]",
    ];
    assert_eq!(
        wanted.map(|name| covers(name, "ev[12]")),
        [true, true, true, false, false, false, false]
    );
}

#[test]
fn a_header_of_numbers_is_data_with_a_note_whose_advice_works() {
    let notes = |text: &str| read(text, &[], "").unwrap().notes.concat();
    for (header, rows) in [
        ("0,1,2", "5,3,8\n2,9,4\n"),
        ("2020;2025;2030", "1,5;2;4\n7;7;7\n"),
        ("1,2,5,10", "0.5,3,8,1\n2,9.5,4,1\n"),
        ("0,1", "0.5,3.0\n2.0,9.5\n"),
        ("0", "0.5\n2.0\n"),
    ] {
        let text = format!("{header}\n{rows}");
        assert!(notes(&text).contains("line 1: read as data"), "{text}");
        assert_eq!(columns(&text).unwrap()[0].len(), 3);
        assert_eq!(
            columns(&format!("#{text}")).unwrap(),
            columns(rows).unwrap()
        );
        let names = header.replace(char::is_numeric, "a");
        assert_eq!(
            notes(&format!("#{text}")) + &notes(&format!("{names}\n{text}")),
            ""
        );
    }
    for data in [
        "1,2,3\n4,5,6\n",
        "1,2,3\n",
        "3,1,2\n0.5,1,2\n",
        "0\n1\n2\n",
        "4\n0.5\n",
    ] {
        assert_eq!(notes(data), "", "{data}");
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 1500, ..crate::seeded() })]

    #[test]
    fn any_text_and_options_give_finite_numbers_or_an_error(
        text in r#"([0-9]{1,4}|[,;.\t #"é|:-]|,|\n|\n|a|kW|Total|NaN){0,40}"#,
        options in "(header=(0|2|None) )?(skiprows=(1|3|\\[1\\]) )?(nrows=[0-3] )?(skipfooter=[01] )?(fillna=(0|ffill|drop))?",
        wanted in proptest::sample::select(vec![vec![], vec!["a"], vec!["2"]]),
    ) {
        if let Ok(numbers) = read(&text, &wanted, &options) {
            let rows = numbers.columns[0].len();
            prop_assert!(rows > 0 && numbers.columns.iter().all(|column| column.len() == rows));
            prop_assert!(numbers.columns.concat().iter().all(|value| value.is_finite()));
        }
    }
}
