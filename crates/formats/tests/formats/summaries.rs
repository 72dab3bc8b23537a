//! Rows that may not be data: totals, averages, numbered labels and repeated headers.

use crate::data::read;

const MONTHS: &str = "month,kwh\nJan,10\nFeb,25\nMar,31\nApr,14\n";
const QUARTERS: &str =
    "month,kwh\nJan,10\nFeb,25\nMar,31\nQ1,66\nApr,14\nMay,1\nJun,2\nQ2,17\nYear,83\n";

/// The column `kwh`, and the notes on it.
fn kwh(text: &str, options: &str) -> (Vec<f64>, String) {
    let numbers = read(text, &["kwh"], options).expect(text);
    (numbers.columns.concat(), numbers.notes.join("\n"))
}

/// Checks that a note names the line, and that the data is right once any advice on doubtful rows
/// is followed.
fn assert_reported(text: &str, line: usize, expected: &[f64]) {
    let (mut values, notes) = kwh(text, "");
    assert!(notes.contains(&format!("line {line} (")), "{text}{notes}");
    if let Some((_, advice)) = notes.split_once("or a remark; ") {
        let (option, _) = advice.split_once(" leaves").unwrap();
        values = kwh(text, &option.replace(' ', "")).0;
    }
    assert_eq!(values, expected, "{text}{notes}");
}

#[test]
fn a_closing_summary_is_reported_in_any_language() {
    for rows in [
        "合計,80",
        "Yhteensä,80",
        "Keskiarvo,20",
        "Mittelwert,20",
        "Monthly average,21",
        "Year,20",
        "Annual,22",
        ",20",
        "Mittel,20\nJahr,80",
        "Total,80\nPer month,20",
    ] {
        assert_reported(&format!("{MONTHS}{rows}\n"), 6, &[10.0, 25.0, 31.0, 14.0]);
    }
    let rounded = "month,kwh\nJan,10.4\nFeb,25.4\nMar,31.4\nApr,14.4\n2023,81.7\n";
    assert_reported(rounded, 6, &[10.4, 25.4, 31.4, 14.4]);
    for text in [
        "site,kwh\nA,10\nB,25\nGesamtergebnis,35\n",
        "date,what,kwh\n2024-01-01,x,10\n2024-01-02,x,25\n2024-01-02,Total,35\n",
        "site,date,kwh\nA,2024-01-01,10\nA,2024-01-02,25\nA,Average,17.5\n",
    ] {
        assert_reported(text, 4, &[10.0, 25.0]);
    }
}

#[test]
fn leading_totals_and_all_subtotals_are_reported() {
    let regions = "region,kwh\nAll regions,80\nN,10\nS,25\nE,31\nW,14\n";
    assert_reported(regions, 2, &[10.0, 25.0, 31.0, 14.0]);
    assert_eq!(
        kwh(regions, "skipfooter=0").0,
        [80.0, 10.0, 25.0, 31.0, 14.0]
    );
    let months = [10.0, 25.0, 31.0, 14.0, 1.0, 2.0];
    assert_reported(QUARTERS, 5, &months);
    assert!(
        kwh(QUARTERS, "")
            .1
            .contains("below the table; skiprows = [9]")
    );
    assert!(
        kwh(QUARTERS, "skiprows=[9]")
            .1
            .contains("skiprows = [4, 8, 9]")
    );
    let subtotals = QUARTERS.replace("Q1", "Subtotal").replace("Q2", "Subtotal");
    assert_eq!(kwh(&subtotals, "").0, months);
}

#[test]
fn ordinary_labels_get_no_note() {
    for text in [
        "period,kwh\nDay,1\nWeek,7\nMonth,30\nYear,365\n",
        "name,kwh\nMax,2\nAlice,1\nBo,3\nCarmen,2\n",
        "name,kwh\nev8,5\nev9,5\nev10,5\ndepot,5\n",
        "hour,tariff,kwh\n1,night,4\n2,peak,9\n3,day,6\n4,peak,8\n",
    ] {
        let (values, notes) = kwh(text, "");
        assert_eq!((values.len(), notes.as_str()), (4, ""), "{text}");
    }
}

#[test]
fn skipfooter_does_not_count_closing_blank_lines() {
    let text = "t,kwh\n1,10\n2,20\nTotal,30\n\n";
    assert_eq!(kwh(text, "skipfooter=1"), (vec![10.0, 20.0], String::new()));
}

#[test]
fn a_repeated_header_starts_another_table_if_the_dates_go_back() {
    let text =
        "time,kwh\n2024-01-01T00:15,9.5\n\ntime,kwh\n2024-01-01T00:00,1.5\n2024-01-01T01:00,2.5\n";
    assert_reported(text, 1, &[1.5, 2.5]);
    assert_eq!(kwh(text, "skiprows=3"), (vec![1.5, 2.5], String::new()));
    let joined = text.replace("2024-01-01T00:15", "2023-12-31T23:00");
    let (values, notes) = kwh(&joined, "");
    assert_eq!(values, [9.5, 1.5, 2.5]);
    assert!(notes.contains("skiprows = 3 reads only"), "{notes}");
    assert_eq!(kwh(&joined, "skiprows=3").0, [1.5, 2.5]);
}

#[test]
fn numbered_rows_at_either_end_get_a_note_whose_options_work() {
    for (text, line, confirm, kept) in [
        (
            "#1,10\n#2,20\n3,35.5\n4,1\n",
            1,
            "skiprows = 2",
            &[35.5, 1.0][..],
        ),
        (
            "#1,10\n2,20\n3,35.5\n4,1\n",
            1,
            "skiprows = 1",
            &[20.0, 35.5, 1.0],
        ),
        (
            "1,10\n2,20\n3,35.5\n#4,1\n",
            4,
            "nrows = 3",
            &[10.0, 20.0, 35.5],
        ),
    ] {
        let with = |options: &str| read(text, &["2"], &options.replace(' ', "")).expect(text);
        let notes = with("").notes.concat();
        for part in [
            &format!("skipped line {line} (`#"),
            confirm,
            "skipfooter = 0",
        ] {
            assert!(notes.contains(part), "{text}: {notes}");
        }
        for (options, values) in [(confirm, kept), ("skipfooter=0", &[10.0, 20.0, 35.5, 1.0])] {
            assert_eq!(with(options).columns, [values], "{text}");
            assert_eq!(with(options).notes.concat(), "", "{text}");
        }
    }
    // Alone, `1,10` would look like a header of numbers, but the next label continues it.
    let notes = read("#1,10\n2,20.5\n3,1.5\n", &["2"], "").unwrap().notes;
    assert!(notes.concat().contains("skipped line 1"), "{notes:?}");
}

#[test]
fn dashes_that_may_be_a_value_get_a_note_whose_options_work() {
    for (text, line, confirm, filled) in [
        (
            "kwh\n10\n20\n35\n---\n",
            5,
            "nrows = 3",
            [10.0, 20.0, 35.0, 0.0],
        ),
        (
            "kwh\n10\n---\n20\n35\n",
            3,
            "skiprows = [2]",
            [10.0, 0.0, 20.0, 35.0],
        ),
        (
            "kwh,v\n10,1\n20,1\n35,1\n---,1\n",
            5,
            "nrows = 3",
            [10.0, 20.0, 35.0, 0.0],
        ),
    ] {
        let notes = kwh(text, "fillna=0").1;
        for part in [
            &format!("line {line} (`---`)"),
            confirm,
            r#"na_values = "---""#,
        ] {
            assert!(notes.contains(part), "{text}: {notes}");
        }
        let confirmed = kwh(text, &confirm.replace(' ', ""));
        assert_eq!(confirmed, (vec![10.0, 20.0, 35.0], String::new()));
        let as_empty = kwh(text, "na_values=--- fillna=0");
        assert_eq!(as_empty, (filled.to_vec(), String::new()));
    }
    for ruled in [
        "kwh\n---\n10\n20\n",
        "n kwh\n--- ---\n1 10\n2 20\n--- ---\n",
    ] {
        assert_eq!(
            kwh(ruled, "na_values=---"),
            (vec![10.0, 20.0], String::new())
        );
    }
}

#[test]
fn an_advised_list_keeps_the_lines_that_are_skipped_already() {
    let rows = "1,10\n2,20\n# checked\n3,35\n4,1\n";
    for (top, given, advised, kept) in [
        (
            "Meter 7\nn,kwh\n",
            "1",
            "[0, 4]",
            &[10.0, 20.0, 35.0, 1.0][..],
        ),
        ("n,kwh\n", "2", "[1, 3]", &[20.0, 35.0, 1.0]),
        (
            "Meter 7\nn,kwh\n",
            "[4]",
            "[0, 4]",
            &[10.0, 20.0, 35.0, 1.0],
        ),
    ] {
        let text = format!("{top}{rows}");
        let (values, notes) = kwh(&text, &format!("skiprows={given}"));
        assert_eq!(values, kept, "{text}");
        assert!(
            notes.contains(&format!("skiprows = {advised} ")),
            "{text}: {notes}"
        );
        let followed = kwh(&text, &format!("skiprows={}", advised.replace(' ', "")));
        assert_eq!(followed, (values, String::new()), "{text}");
    }
    // The list hides neither the header nor its units.
    let notes = kwh(&format!("n,kwh\nh,kWh\n{rows}"), "skiprows=3").1;
    assert!(notes.contains("skiprows = [2, 4] "), "{notes}");
    // The lines of a list do not decide the separator, any more than those of `skiprows = 4`.
    let text = "a;b\n1;2\n3;4\n5;6\nn,kwh\n1,10\n2,20\n";
    assert_eq!(kwh(text, "skiprows=[0,1,2,3]").0, [10.0, 20.0]);
}

#[test]
fn numbered_labels_can_be_read() {
    let text = "id,kwh\n#1,10\n#2,20\n3,35\n4,1\n";
    assert!(kwh(text, "").1.contains("skipfooter = 0"));
    assert_eq!(
        kwh(text, "skipfooter=0"),
        (vec![10.0, 20.0, 35.0, 1.0], String::new())
    );
    assert_eq!(kwh("id,kwh\n#1,10\n#2,20\n", "").0, [10.0, 20.0]);
}

#[test]
fn spaces_under_one_name_group_thousands() {
    let text = "kwh\n1 234\n2 345\n3 456\n";
    let (values, notes) = kwh(text, "");
    assert_eq!(values, [1234.0, 2345.0, 3456.0]);
    assert!(
        notes.contains("line 2") && notes.contains("thousands"),
        "{notes}"
    );
    let mut options = crate::table_options("");
    options.set("thousands", " ").unwrap();
    let told = saddlesim_formats::data::DataFile::new(text, &options)
        .read(&[])
        .unwrap();
    assert_eq!((told.columns.concat(), told.notes), (values, vec![]));
    assert_eq!(read(text, &[], r"sep=\s+").unwrap().columns.len(), 2);
}

#[test]
fn the_advice_on_a_title_keeps_the_first_row_of_data() {
    let text = "Report\n\n1.5,2\n3.5,4\n";
    let notes = read(text, &["1"], "").unwrap().notes.concat();
    assert!(notes.contains("skiprows = 2 confirms"), "{notes}");
    assert_eq!(
        read(text, &["1"], "skiprows=2").unwrap().columns,
        [[1.5, 3.5]]
    );
}
