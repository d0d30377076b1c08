//! Tokens. Keywords are words here: the table of names tells them apart.

use logos::{FilterResult, Lexer, Logos};
use memchr::{memchr, memmem};

use crate::op::Op;

/// Why text is no token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Flaw {
    #[default]
    Character,
    OpenComment,
    OpenString,
    OpenDocumentation,
}

/// Spaces and quotes include those that word processors and web pages put in.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(error = Flaw)]
#[logos(skip r"[ \t\n\x0b\x0c\x1a\u{a0}\u{2000}-\u{200d}\u{2028}\u{2029}\u{202f}\u{205f}\u{2060}\u{3000}\u{feff}]+")]
pub(super) enum Token {
    #[regex(r"(::)?_*[a-zA-Z][_a-zA-Z0-9]*(::_*[a-zA-Z][_a-zA-Z0-9]*)*")]
    Word,
    #[regex(r"[0-9]+")]
    Int,
    #[regex(r"([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?f?|[0-9]+([eE][-+]?[0-9]+f?|f)")]
    Real,
    #[token("\"", |lexer| string(lexer, &['"']))]
    #[regex("[“”„]", |lexer| string(lexer, &['"', '“', '”']))]
    String,
    #[token("+", |_| Op::Add)]
    #[token("-", |_| Op::Sub)]
    #[token("*", |_| Op::Mul)]
    #[token("/", |_| Op::Div)]
    #[token("%", |_| Op::Rem)]
    #[token("^", |_| Op::Pow)]
    #[token("&", |_| Op::And)]
    #[token("|", |_| Op::Or)]
    #[token("<<", |_| Op::Shl)]
    #[token(">>", |_| Op::Shr)]
    #[token("<", |_| Op::Lt)]
    #[token("<=", |_| Op::Le)]
    #[token(">", |_| Op::Gt)]
    #[token(">=", |_| Op::Ge)]
    #[token("==", |_| Op::Eq)]
    #[token("!=", |_| Op::Ne)]
    Operator(Op),
    #[token("@")]
    At,
    #[regex("['‘’′]")]
    Prime,
    #[token("_")]
    Wire,
    #[token("!")]
    Cut,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
    #[token("<:")]
    Split,
    #[token(":>")]
    #[token("+>")]
    Merge,
    #[token("~")]
    Tilde,
    #[token("=")]
    Equals,
    #[token("=>")]
    Yields,
    #[token("->")]
    Arrow,
    #[token(";")]
    Semicolon,
    #[token(".")]
    Dot,
    #[token("\\")]
    Lambda,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    /// Past the last token. What is attached here is skipped, and never yields it.
    #[token("//", line_comment)]
    #[token("/*", |lexer| skip_past(lexer, "*/", Flaw::OpenComment))]
    #[token("<mdoc>", |lexer| skip_past(lexer, "</mdoc>", Flaw::OpenDocumentation))]
    End,
}

fn string(lexer: &mut Lexer<Token>, closers: &[char]) -> Result<(), Flaw> {
    let (at, closer) = lexer.remainder().match_indices(closers).next().ok_or(Flaw::OpenString)?;
    lexer.bump(at + closer.len());
    Ok(())
}

fn line_comment(lexer: &mut Lexer<Token>) -> logos::Skip {
    let rest = lexer.remainder().as_bytes();
    lexer.bump(memchr(b'\n', rest).unwrap_or(rest.len()));
    logos::Skip
}

fn skip_past(lexer: &mut Lexer<Token>, closer: &str, flaw: Flaw) -> FilterResult<(), Flaw> {
    match memmem::find(lexer.remainder().as_bytes(), closer.as_bytes()) {
        Some(at) => {
            lexer.bump(at + closer.len());
            FilterResult::Skip
        }
        None => FilterResult::Error(flaw),
    }
}

/// The length of the definition that `text` starts with, found without making tokens. `None` if it takes a parser.
pub(super) fn definition_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let (mut at, mut depth) = (0, 0u32);
    loop {
        at += bytes[at..]
            .iter()
            .position(|byte| matches!(byte, b';' | b'{' | b'}' | b'[' | b']' | b'"' | b'/' | b'<' | 0x80..))?;
        at += match bytes[at..] {
            [b';', ..] if depth == 0 => return Some(at + 1),
            [b'{' | b'[', ..] => {
                depth += 1;
                1
            }
            [b'}' | b']', ..] => {
                depth = depth.checked_sub(1)?;
                1
            }
            [b'"', ref rest @ ..] => memchr(b'"', rest)? + 2,
            [b'/', b'/', ref rest @ ..] => memchr(b'\n', rest)? + 2,
            [b'/', b'*', ref rest @ ..] => memmem::find(rest, b"*/")? + 4,
            [b'<', ref rest @ ..] if rest.starts_with(b"mdoc>") => return None,
            [0x80..=0xff, ..] => return None,
            _ => 1,
        };
    }
}

/// What the text between quotes means: a string may be wrapped, but holds no line break or tab.
pub(crate) fn on_one_line(text: &str) -> String {
    text.replace(['\n', '\t'], " ")
}

/// Whether two texts differ only in spacing and comments.
pub(crate) fn same_tokens(a: &str, b: &str) -> bool {
    // No definition has two wires in a row, and the lexer would read a long run of them once for each.
    let has_run = |text: &str| {
        let mut previous = None;
        Token::lexer(text).any(|token| previous.replace(token) == Some(Ok(Token::Wire)) && token == Ok(Token::Wire))
    };
    let tokens = |text| Token::lexer(text).spanned().map(move |(_, span)| &text[span]);
    !has_run(a) && tokens(a).eq(tokens(b))
}
