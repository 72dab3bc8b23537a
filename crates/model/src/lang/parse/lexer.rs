//! The lexer, which splits text into tokens. It also accepts the Unicode operators that appear in
//! pasted formulas, such as `−`, `×` and `≤`.

use crate::lang::error::{LangError, Result, Span};
use crate::lang::names::{continues_name, quoted, starts_name};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lang) enum Token<'t> {
    Number(f64),
    /// A superscript exponent, as in `x²`.
    Superscript(f64),
    Name(&'t str),
    Text(&'t str),
    /// One of `+ - * / @ ^ ( ) [ ] , . : ' = < >`, whichever way it was spelled.
    Sign(char),
    /// `.*`, `./` or `.^`.
    Dotted(char),
    /// `..`
    Through,
    AtMost,
    AtLeast,
    Equal,
    Unequal,
    End,
}

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

#[derive(Clone)]
pub(in crate::lang) struct Lexer<'t> {
    text: &'t str,
    position: usize,
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str) -> Self {
        Self { text, position: 0 }
    }

    pub fn next_token(&mut self) -> Result<(Token<'t>, Span)> {
        let mut token = Token::End;
        self.read(&mut token).map(|span| (token, span))
    }

    /// Writes the next token into `token`. This is much faster than returning it by value.
    #[inline(always)]
    pub fn read(&mut self, token: &mut Token<'t>) -> Result<Span> {
        let (start, bytes) = (self.position, self.text.as_bytes());
        let start = start + usize::from(bytes.get(start) == Some(&b' '));
        match bytes.get(start) {
            // Most tokens are of these three kinds.
            Some(&sign @ (b'+' | b'-' | b'(' | b')' | b'[' | b']' | b',')) => {
                self.position = start + 1;
                *token = Token::Sign(sign.into());
            }
            Some(b'0'..=b'9') => {
                self.position = start + 1;
                *token = Token::Number(self.number(start)?);
            }
            Some(b'a'..=b'z' | b'A'..=b'Z') => {
                self.position = start;
                *token = Token::Name(self.take_while(continues_name));
            }
            _ => {
                let span;
                (*token, span) = self.any_token()?;
                return Ok(span);
            }
        }
        Ok(self.span_from(start))
    }

    fn any_token(&mut self) -> Result<(Token<'t>, Span)> {
        let previous_end = self.position;
        self.take_while(|c| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}'));
        let start = self.position;
        let Some(first) = self.rest().chars().next() else {
            let (start, end) = (previous_end, previous_end);
            return Ok((Token::End, Span { start, end }));
        };
        self.position += first.len_utf8();
        let token = match first {
            '0'..='9' => Token::Number(self.number(start)?),
            '.' if self.rest().starts_with(|c: char| c.is_ascii_digit()) => {
                Token::Number(self.number(start)?)
            }
            '.' if self.take(".") => Token::Through,
            '.' if self.take("*") => Token::Dotted('*'),
            '.' if self.take("/") => Token::Dotted('/'),
            '.' if self.take("^") => Token::Dotted('^'),
            '.' if self.take("'") => Token::Sign('\''),
            '\'' if self.text[..start].ends_with(ends_operand) => Token::Sign(first),
            '.' | ':' | '@' => Token::Sign(first),
            '!' | '~' if self.take("=") => Token::Unequal,
            '≠' => Token::Unequal,
            '∈' => Token::Name("in"),
            '*' if self.take("*") => Token::Sign('^'),
            '<' if self.take("=") => Token::AtMost,
            '>' if self.take("=") => Token::AtLeast,
            '=' if self.take("=") => Token::Equal,
            '≤' | '⩽' | '≦' => Token::AtMost,
            '≥' | '⩾' | '≧' => Token::AtLeast,
            '−' | '–' | '‐' | '‑' => Token::Sign('-'),
            '×' | '·' | '⋅' | '∗' | '∙' => Token::Sign('*'),
            '÷' | '∕' => Token::Sign('/'),
            '+' | '-' | '*' | '/' | '^' | '(' | ')' | '[' | ']' | ',' | '=' | '<' | '>' => {
                Token::Sign(first)
            }
            '∞' => Token::Name("inf"),
            '"' | '\'' => self.quoted_text(first, start)?,
            '“' => self.quoted_text('”', start)?,
            _ if starts_name(first) => {
                self.take_while(continues_name);
                Token::Name(&self.text[start..self.position])
            }
            _ if first == '⁻' || SUPERSCRIPTS.contains(&first) => self.superscript(start)?,
            _ => return Err(unexpected_character(first, self.span_from(start))),
        };
        Ok((token, self.span_from(start)))
    }

    fn rest(&self) -> &'t str {
        &self.text[self.position..]
    }

    fn span_from(&self, start: usize) -> Span {
        let end = self.position;
        Span { start, end }
    }

    #[inline(always)]
    fn take(&mut self, prefix: &str) -> bool {
        let found = self.text.as_bytes()[self.position..].starts_with(prefix.as_bytes());
        self.position += if found { prefix.len() } else { 0 };
        found
    }

    #[inline(always)]
    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'t str {
        let (start, bytes) = (self.position, self.text.as_bytes());
        // ASCII needs no decoding, and a large fleet's file is nearly all ASCII.
        while let Some(&byte) = bytes.get(self.position) {
            let c = match byte {
                ..0x80 => char::from(byte),
                _ => self.rest().chars().next().unwrap_or_default(),
            };
            if !accept(c) {
                break;
            }
            self.position += c.len_utf8();
        }
        &self.text[start..self.position]
    }

    fn number(&mut self, start: usize) -> Result<f64> {
        while let rest @ [b'0'..=b'9' | b'.', ..] = &self.text.as_bytes()[self.position..]
            && !rest.starts_with(b"..")
        {
            self.position += 1;
        }
        let mantissa_end = self.position;
        if self.take("e") || self.take("E") {
            let _ = self.take("-") || self.take("+") || self.take("−");
            if self.take_while(|c| c.is_ascii_digit()).is_empty() {
                self.position = mantissa_end;
            }
        }
        let digits = &self.text[start..self.position];
        let parsed = digits.parse::<f64>();
        let fault = match parsed.or_else(|_| digits.replace('−', "-").parse()) {
            Ok(number) if number.is_finite() => return Ok(number),
            Ok(_) => "is too large to be a finite number",
            Err(_) => "is not a number",
        };
        let message = format!("{} {fault}", quoted(digits));
        Err(LangError::new(self.span_from(start), message))
    }

    fn superscript(&mut self, start: usize) -> Result<Token<'t>> {
        self.position = start;
        let sign = if self.take("⁻") { -1.0 } else { 1.0 };
        let raised = self.take_while(|c| SUPERSCRIPTS.contains(&c)).chars();
        let digits = raised.filter_map(|c| SUPERSCRIPTS.iter().position(|&digit| digit == c));
        match digits.map(|digit| digit as f64).reduce(|n, d| 10.0 * n + d) {
            Some(number) if number.is_finite() => Ok(Token::Superscript(sign * number)),
            _ => Err(LangError::new(
                self.span_from(start),
                "this exponent is not a finite number",
            )),
        }
    }

    /// Reads a quoted string. There are no escape sequences, so a Windows path can be written as it
    /// is.
    fn quoted_text(&mut self, closing: char, start: usize) -> Result<Token<'t>> {
        let opening = self.span_from(start);
        let text = self.take_while(|c| c != closing);
        if self.rest().is_empty() {
            return Err(LangError::new(opening, "this quote is never closed"));
        }
        self.position += closing.len_utf8();
        Ok(Token::Text(text))
    }
}

fn ends_operand(c: char) -> bool {
    continues_name(c) || matches!(c, ')' | ']')
}

fn unexpected_character(c: char, span: Span) -> LangError {
    let shown = quoted(c.encode_utf8(&mut [0; 4]));
    let message = match c {
        '!'..='~' => format!("{shown} has no meaning in an expression"),
        _ => format!(
            "{shown} (U+{:04X}) has no meaning in an expression",
            c as u32
        ),
    };
    let help = match c {
        '|' | '‖' | '∥' => "write abs(x), norm(v), or sumsq(v) for a squared norm",
        ';' => {
            "join vectors as [a, b], write a matrix as [[1, 2], [3, 4]], and give each constraint a string of its own"
        }
        '{' | '}' => "group with ( ), and write vectors with [ ]",
        '√' => "write sqrt(…)",
        _ => return LangError::new(span, message),
    };
    LangError::new(span, message).with_help(help)
}
