//! Decodes the bytes of a user's file to text. No other module guesses an encoding.

use encoding_rs::{Encoding, WINDOWS_1252};
use regex_lite::Regex;

use crate::error::{Result, bail, bail_at};

/// A file's text and how it was read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Decoded {
    /// The text, without byte-order marks and with every line ending in `\n`. Lines keep their numbers.
    pub text: String,
    /// The encoding's name, such as `UTF-8` or `windows-1252`.
    pub encoding: &'static str,
    /// Whether the encoding is a guessed code page, so that letters outside ASCII may be wrong.
    pub guessed: bool,
}

impl Decoded {
    /// A sentence for the user when the encoding is a guess.
    pub fn note(&self) -> Option<String> {
        self.guessed.then(|| {
            format!(
                "the file is not UTF-8 and was read as {}; if letters look wrong, save it as UTF-8",
                self.encoding
            )
        })
    }
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else a Windows code page.
///
/// # Errors
///
/// The file is binary, or breaks the encoding that it declares.
pub fn decode(bytes: &[u8]) -> Result<Decoded> {
    refuse_known_binary(bytes)?;
    let (raw, encoding, guessed) = match Wide::detect(bytes) {
        Some(wide) => (wide.decode(bytes), wide.name, false),
        None => decode_narrow(bytes)?,
    };
    let text = tidy(without_colors(raw));
    let damaged = |c: char| {
        let layout = matches!(c, '\t' | '\n' | '\x07' | '\x08' | '\x0b' | '\x0c' | '\x1b');
        // A terminal capture keeps the Ctrl-C that ended it.
        (c < ' ' && !layout && c != '\x03') || (c == '\u{fffd}' && encoding != "UTF-8" && !guessed)
    };
    // Nearly every file passes this test on bytes, which is far quicker than searching characters.
    let is_plain = |byte: u8| (byte >= b' ') & (byte != 0xef) | (byte == b'\n');
    let all_plain = text.bytes().fold(true, |all, byte| all & is_plain(byte));
    match (!all_plain).then(|| text.find(damaged)).flatten() {
        Some(at) => bail_at!(
            line_of(&text.as_bytes()[..at]),
            "this is binary data or a mix of encodings, not text; save the file as UTF-8 text"
        ),
        None => Ok(Decoded {
            text,
            encoding,
            guessed,
        }),
    }
}

/// Refuses, by name, the binary formats that people mistake for text.
pub(crate) fn refuse_known_binary(bytes: &[u8]) -> Result<()> {
    let starts = |signature: &[u8]| bytes.starts_with(signature);
    let format = match bytes {
        [b'P', b'K', 3, 4, ..] => "a workbook or zip archive; export it as CSV or unpack it",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Office document; export it as CSV",
        [0x1f, 0x8b, ..] => "compressed with gzip; unpack it first",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed with zstd; unpack it first",
        _ if starts(b"%PDF-") => "a PDF document; save its content as text",
        _ if starts(b"{\\rtf") => "rich text (RTF); save it as plain text",
        _ if starts(b"MATLAB 5.0 MAT") || starts(b"MATLAB 7.3 MAT") => {
            "a binary MAT-file; save it as text (savecase, for a grid)"
        }
        _ => return Ok(()),
    };
    bail!("the file is {format}")
}

/// An encoding with more than one byte to a code unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wide {
    name: &'static str,
    /// The number of bytes in a code unit.
    width: usize,
}

impl Wide {
    /// Detects the encoding by its byte-order mark, or by the zero bytes in its ASCII characters.
    pub(crate) fn detect(bytes: &[u8]) -> Option<Self> {
        let wider = [("UTF-32LE", 4), ("UTF-32BE", 4)].into_iter();
        let all = wider.chain([("UTF-16LE", 2), ("UTF-16BE", 2)]);
        let mut all = all.map(|(name, width)| Self { name, width });
        let head = &bytes[..bytes.len().min(4096)];
        let has_mark = |wide: &Self| wide.units(head).next() == Some(0xfeff);
        let has_ascii = |wide: &Self| {
            let ascii = wide.units(head).filter(|unit| (1..128).contains(unit));
            ascii.count() * 3 * wide.width > head.len()
        };
        all.clone().find(has_mark).or_else(|| all.find(has_ascii))
    }

    /// The code units in the bytes. An incomplete one at the end is dropped.
    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let append = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let is_big_endian = self.name.ends_with("BE");
        (bytes.chunks_exact(self.width)).map(move |unit| match is_big_endian {
            true => unit.iter().fold(0, append),
            false => unit.iter().rfold(0, append),
        })
    }

    /// The library's form of this encoding. It has none for UTF-32.
    pub(crate) fn utf16(self) -> Option<&'static Encoding> {
        Encoding::for_label(self.name.as_bytes())
    }

    fn decode(self, bytes: &[u8]) -> String {
        if let Some(utf16) = self.utf16() {
            let whole = &bytes[..bytes.len() & !1];
            return utf16.decode_without_bom_handling(whole).0.into_owned();
        }
        let characters = self.units(bytes).map(char::from_u32);
        characters.map(|c| c.unwrap_or('\u{fffd}')).collect()
    }
}

fn decode_narrow(bytes: &[u8]) -> Result<(String, &'static str, bool)> {
    let error = match str::from_utf8(bytes) {
        Ok(text) => return Ok((text.to_owned(), "UTF-8", false)),
        Err(error) => error,
    };
    let valid = &bytes[..error.valid_up_to()];
    if error.error_len().is_none() && !valid.is_ascii() {
        // The file is UTF-8 that was cut inside its last character.
        return Ok((String::from_utf8_lossy(valid).into_owned(), "UTF-8", false));
    }
    if bytes.starts_with(b"\xef\xbb\xbf") {
        bail_at!(
            line_of(valid),
            "the file starts as UTF-8 but this line is in another encoding; save it all as UTF-8"
        );
    }
    let encoding = guess_code_page(bytes);
    let text = encoding.decode_without_bom_handling(bytes).0.into_owned();
    Ok((text, encoding.name(), true))
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    // A few lone accents or a µ give the detector too little evidence, so assume Western European.
    let is_foreign = |run: &[u8]| run.iter().all(|byte| !byte.is_ascii());
    if !bytes.windows(3).any(is_foreign) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new();
    let head = &bytes[..bytes.len().min(1 << 20)];
    detector.feed(head, head.len() == bytes.len());
    detector.guess(None, false)
}

/// Drops the escape sequences that a captured terminal session holds.
fn without_colors(raw: String) -> String {
    if !raw.contains('\x1b') {
        return raw;
    }
    let sequence = Regex::new(r"\x1b\[[0-9;?]*[a-zA-Z]").expect("the pattern is valid");
    sequence.replace_all(&raw, "").into_owned()
}

/// Unifies line ends, and drops byte-order marks (joined files have several) and end-of-file padding.
fn tidy(raw: String) -> String {
    if !(raw.ends_with(['\0', '\x1a']) || raw.contains('\r') || raw.contains("\u{feff}")) {
        return raw;
    }
    let raw = raw.trim_end_matches(['\0', '\x1a']);
    // Windows ping, redirected to a file, ends its lines with two carriage returns.
    let text = raw.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = text.replace('\r', "\n").replace("\n\u{feff}", "\n");
    text.trim_start_matches('\u{feff}').to_owned()
}

fn line_of(before: &[u8]) -> usize {
    before.iter().filter(|&&byte| byte == b'\n').count() + 1
}
