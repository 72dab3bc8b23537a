//! Formats numbers for people to read, in messages and reports.

/// A count with its thousands grouped: `250,000`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups = digits.as_bytes().rchunks(3).rev();
    let groups: Vec<_> = groups.map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// A count with its noun: `1 tick`, `1,200 ticks`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

/// A share as a whole percentage. It is `0%` or `100%` only if the share is exactly 0 or 1.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        percent if 0.0 < percent && percent < 1.0 => "<1%".into(),
        percent if 99.0 < percent && percent < 100.0 => ">99%".into(),
        percent => format!("{percent:.0}%"),
    }
}

/// A power of ten with a raised exponent: `10⁻³`.
pub fn power_of_ten(exponent: i32) -> String {
    let sign = if exponent < 0 { "⁻" } else { "" };
    let digits = in_script(exponent.unsigned_abs() as usize, "⁰¹²³⁴⁵⁶⁷⁸⁹");
    format!("10{sign}{digits}")
}

/// An index in subscript digits: `₁₂`.
pub fn subscript(index: usize) -> String {
    in_script(index, "₀₁₂₃₄₅₆₇₈₉")
}

fn in_script(value: usize, digits: &str) -> String {
    let digit = |byte: u8| digits.chars().nth(usize::from(byte - b'0'));
    value.to_string().bytes().filter_map(digit).collect()
}

/// A value to this many significant digits: `−0.0354`, `25,000`, `1.5×10⁻⁷`.
pub fn number(value: f64, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits - 1, value.abs());
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return value.to_string();
    };
    let mantissa: f64 = mantissa.parse().expect("a float was printed");
    let exponent: i32 = exponent.parse().expect("an exponent was printed");
    let size: f64 = scientific.parse().unwrap_or(value.abs());
    let text = match exponent {
        -3..=5 if size.fract() == 0.0 => grouped(size as u64),
        -3..=5 => size.to_string(),
        _ if mantissa == 1.0 => power_of_ten(exponent),
        _ => format!("{mantissa}×{}", power_of_ten(exponent)),
    };
    let sign = if value < 0.0 { "−" } else { "" };
    format!("{sign}{text}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_and_formatted() {
        for (value, text) in [
            (0.0, "0"),
            (-0.0, "0"),
            (-0.035_449, "−0.0354"),
            (250_000.0, "250,000"),
            (999_999.0, "10⁶"),
            (1.5e-7, "1.5×10⁻⁷"),
            (f64::MAX, "1.8×10³⁰⁸"),
        ] {
            assert_eq!(number(value, 3), text);
        }
    }
}
