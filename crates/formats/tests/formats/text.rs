//! Text encodings and line ends.

use saddlesim_formats::text::decode;

const TEXT: &str = "name = \"Größe ≤ 𝛼\"\n\nticks = 250000\n";

#[test]
fn every_unicode_form_reads_alike() {
    for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
        let forms: [Vec<u8>; 5] = [
            text.clone().into_bytes(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            text.chars()
                .flat_map(|c| u32::from(c).to_be_bytes())
                .collect(),
        ];
        for bytes in forms {
            let decoded = decode(&bytes).unwrap();
            assert_eq!(
                (decoded.text.as_str(), decoded.guessed),
                (TEXT, false),
                "{}",
                decoded.encoding
            );
        }
    }
}

#[test]
fn lines_keep_their_numbers() {
    for end in ["\r\n", "\r", "\r\r\n"] {
        assert_eq!(
            decode(TEXT.replace('\n', end).as_bytes()).unwrap().text,
            TEXT
        );
    }
}

#[test]
fn terminal_colors_are_dropped() {
    assert_eq!(
        decode(b"\x1b[1;32mtime=4 ms\x1b[0m\n").unwrap().text,
        "time=4 ms\n"
    );
}

#[test]
fn a_code_page_is_a_flagged_guess() {
    let western = decode(b"Verz\xf6gerung (\xb5s)").unwrap();
    assert_eq!(western.text, "Verzögerung (µs)");
    assert!(western.note().unwrap().contains("windows-1252"));
    let russian = "Время отклика и задержка в миллисекундах";
    assert_eq!(
        decode(&encoding_rs::WINDOWS_1251.encode(russian).0)
            .unwrap()
            .text,
        russian
    );
}

#[test]
fn binary_is_refused() {
    assert!(
        decode(b"PK\x03\x04abc")
            .unwrap_err()
            .message
            .contains("workbook")
    );
    assert_eq!(
        decode(b"some text\nmore\x01\x00 of it").unwrap_err().line,
        Some(2)
    );
    assert_eq!(
        decode(b"\xef\xbb\xbfa\nb\n\xe9t\xe9\n").unwrap_err().line,
        Some(3)
    );
}
