//! Every mistake is refused with its cause and its place.

use saddlesim_model::Place;

use super::*;

#[test]
fn a_diagnostic_in_full() {
    let expected = "unknown name `bb`
 --> <scenario>:10:22
10 | shared_cost = \"sumsq(bb - a)\"
   |                      ^^
help: did you mean `b`?";
    assert_eq!(refusal(&PAIR.replace("sumsq(b", "sumsq(bb")), expected);
}

#[test]
fn columns_point_inside_every_style_of_string() {
    let table = [
        (r#""a + zz""#, "10:20"),
        ("'a − zz'", "10:20"),
        (r#""a\t\u2212\U00000061\x2B zz""#, "10:40"),
        ("'''a + zz'''", "10:22"),
        ("'''\na +\n  zz'''", "12:3"),
        ("\"\"\"\r\na² +\r\n  zz\"\"\"", "12:3"),
        ("\"\"\"\\\n   a + \\  \n\n    zz\"\"\"", "13:5"),
        (r#""a +""#, "10:19"),
        (r#""""#, "10:16"),
    ];
    for (literal, place) in table {
        let text = refusal(&PAIR.replace("\"sumsq(b - a)\"", literal));
        assert_mentions(&text, &[&format!("<scenario>:{place}\n")]);
    }
}

#[test]
fn long_lines_are_clipped_around_the_place() {
    let sum = "a + ".repeat(5000);
    let text = refusal(&PAIR.replace("sumsq(b - a)", &format!("{sum}zz + {sum}a")));
    assert_mentions(&text, &[":10:20016\n", "…", "zz"]);
    let lines = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.chars())));
    let caret = lines[3].iter().position(|&c| c == '^').unwrap();
    assert!(lines[2][caret] == 'z' && lines[2].len() < 120, "{text}");
}

#[test]
fn mistakes_in_agents_and_problem() {
    let table = [
        ("name = \"b\"", "name = \"a\"", ":6:9", "two agents"),
        (
            "name = \"b\"",
            "name = \"cloud\"",
            ":6:8",
            "name of the cloud",
        ),
        (
            "name = \"b\"",
            "name = \"b 2\"",
            ":6:10",
            "cannot be a name",
        ),
        ("name = \"b\"", "name = 2", ":6:8", "in quotes"),
        ("name = \"b\"", "", ":5:1", "has no `name`"),
        ("cost = \"(a", "cots = \"(a", ":4:1", "did you mean `cost`?"),
        ("(a - 1)^2", "a + b[1]", ":4:9", "reads `b`"),
        ("box(0, 2)", "ball(0, inf)", ":3:16", "only a box"),
        ("1)\"\n\n", "1)\"\nstart = [0]\n", ":8:9", "needs length 2"),
        (
            "1)\"\n\n",
            "1)\"\nstart = [3, 0]\n",
            ":8:9",
            "set is [1.0, 0.0]",
        ),
        (
            "1)\"\n\n",
            "1)\"\nstart = [0, nan]\n",
            ":8:13",
            "not a finite",
        ),
        ("a + b[1] ==", "a * b[1] ==", ":11:16", "must be affine"),
        ("b <= 0.5", "b[0] <= 0.5", ":11:36", "count from 1"),
        ("\"box(0, 2)\"", "“box(0, 2)”", ":3:", "straight quotes"),
        ("[problem]", "[probem]", ":9:2", "did you mean `problem`?"),
    ];
    for (old, new, place, words) in table {
        assert_mentions(&refusal(&PAIR.replacen(old, new, 1)), &[place, words]);
    }
    assert_mentions(&refusal(""), &["no agents", "<scenario>"]);
    assert_mentions(&refusal("agents = []\n[problem]"), &["no agents", ":1:10"]);
    assert_mentions(
        &refusal("[agents]\nname = 'a'\n[problem]"),
        &["double brackets", ":1:1"],
    );
    assert_mentions(
        &refusal(PAIR.split("[problem]").next().unwrap()),
        &["no [problem]"],
    );
}

#[test]
fn mistakes_in_settings() {
    let table = [
        ("[method]\nnu = 0", ":13:6", "`nu` must be above 0"),
        ("[method]\nepsilon = inf", ":13:11", "not a finite"),
        ("[method]\ntau = 'atuo'", ":13:7", "\"auto\""),
        ("[method]\nalpha = -1", ":13:9", "above 0"),
        (
            "[method]\ndual_start = [-1, 0, -1]",
            ":13:22",
            "constraint 3 is an inequality",
        ),
        ("[method]\ndual_start = [0]", ":13:14", "needs length 3"),
        ("[method]\nseed = 2", ":13:1", "top level"),
        ("[method]\nnu = 1\nnu = 2", ":14:1", "duplicate key"),
        ("[[method]]", ":12:1", "expected the table [method]"),
        ("[constants]\nl_f = 1", ":13:1", "did you mean `L_f`?"),
        ("[stop]\nticks = 2.5", ":13:9", "whole number"),
        ("[stop]\nticks = -1", ":13:9", "whole number"),
        ("[stop]\nticks = 1e30", ":13:9", "whole number"),
        ("[stop]\nticks = 2020-01-01", ":13:9", "date"),
        ("[units]\ncost_scale = 0", ":13:14", "above 0"),
        ("[params]\na = 1", ":2:9", "both an agent and a parameter"),
        ("[params]\nmax-speed = 1", ":13:1", "cannot be a name"),
        ("[params]\np = 'q'\nq = 1", ":13:6", "those above"),
        ("[params]\np = []", ":13:5", "empty"),
        ("[params]\np = [[1, 2], [3]]", ":13:14", "length 1"),
        ("[params]\np = true", ":13:5", "expected a number"),
    ];
    for (rest, place, words) in table {
        assert_mentions(&refusal(&format!("{PAIR}{rest}")), &[place, words]);
    }
}

#[test]
fn deep_and_huge_files_are_refused() {
    let keys = "k.".repeat(70);
    let deep = [
        format!("p = {}", "[".repeat(100_000)),
        format!(
            "p = {}1{}",
            format!("{{{keys}k = ").repeat(12),
            "}".repeat(12)
        ),
        format!("p = [{}]", "{},".repeat(2_000_000)),
    ];
    for text in deep {
        assert_mentions(&refusal(&text), &["limit"]);
    }
    let dotted = "k.".repeat(100_000) + "k = 1";
    assert_mentions(&refusal(&dotted), &["max recursion depth"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(128_000_001).unwrap();
    assert_mentions(
        &Scenario::from_path(file.path()).unwrap_err().to_string(),
        &["128 MB"],
    );
}

#[test]
fn the_deepest_expressions_fit_a_test_thread() {
    let depth = saddlesim_model::lang::MAX_NESTING;
    let model = format!("{}1{}", "bursty(".repeat(depth), ", 2, 0, 0)".repeat(depth));
    assert_reads_back(&pair("").with("network.uplink", model).unwrap());
}

#[test]
fn later_refusals_point_at_their_lines() {
    let s = pair("[constants]\nL_f = 1");
    let places = [Place::Set(0), Place::Constraint(1), Place::Constraint(2)];
    let text = crate::error_at(&s, &places, "no room".into()).to_string();
    assert_mentions(&text, &["no room\n", ":3:7\n", ":11:33\n"]);
    assert_eq!(text.matches("-->").count(), 2);
}

#[test]
fn no_cut_or_gap_in_a_file_causes_a_panic() {
    let text = format!(
        "{PAIR}[params]\n'é' = \"\"\"\\\n \\u0031 + 1\"\"\"\n[network]\nuplink = 'uniform(1, é)'\n"
    );
    for (start, c) in text.char_indices() {
        let (before, after) = (&text[..start], &text[start + c.len_utf8()..]);
        for filler in ["", "\"", "\\", "−", "\n", "["] {
            for damaged in [
                format!("{before}{filler}"),
                format!("{before}{filler}{after}"),
            ] {
                match Scenario::from_toml(&damaged) {
                    Ok(scenario) => assert_reads_back(&scenario),
                    Err(error) => assert_mentions(&error.to_string(), &["<scenario>"]),
                }
            }
        }
    }
}
