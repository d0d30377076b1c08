//! Source text as an editor sees it: with its comments, and whether or not it is a program.

use std::ops::Range;

use logos::Logos;

use super::lexer::{Flaw, Token};
use super::names::{Keyword, Names};

/// What a stretch of text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme {
    /// A word that is not reserved.
    Name,
    /// A reserved word that stands for a block, such as `sin` or `hslider`.
    Primitive,
    /// Any other reserved word.
    Keyword,
    /// An integer or a real.
    Number,
    /// With its quotes.
    String,
    /// All that is between two tokens, if that is more than spaces.
    Comment,
    /// One of the five ways to join blocks.
    Composition,
    /// Any other operator, a wire or a cut.
    Operator,
    /// Punctuation, or a character that has no meaning.
    Other,
}

impl Lexeme {
    /// The lexemes of `text` in order. A string or a comment that is left open takes all the rest.
    pub fn all(text: &str) -> impl Iterator<Item = (Lexeme, Range<usize>)> {
        let (mut lexer, mut end) = (Token::lexer(text), Some(0));
        let with_gap = move || {
            let (from, token) = (end?, lexer.next());
            let start = if token.is_some() { lexer.span().start } else { text.len() };
            let rest = lexer.remainder();
            match token {
                Some(Err(Flaw::OpenComment | Flaw::OpenDocumentation | Flaw::OpenString)) => lexer.bump(rest.len()),
                // The lexer would read a long run of them once for each.
                Some(Ok(Token::Wire)) => lexer.bump(rest.len() - rest.trim_start_matches('_').len()),
                _ => {}
            }
            end = token.map(|_| text.ceil_char_boundary(lexer.span().end));
            let gap = text.get(from..start).filter(|gap| gap.contains(['/', '<'])).map(|_| from..start);
            let token = token.zip(end).map(|(token, end)| (token, text.floor_char_boundary(start)..end));
            let token = token.map(|(token, span)| (Lexeme::of(token, &text[span.clone()]), span));
            Some([gap.map(|gap| (Lexeme::Comment, gap)), token])
        };
        std::iter::from_fn(with_gap).flatten().flatten()
    }

    /// The words that cannot be names.
    pub fn reserved() -> impl Iterator<Item = &'static str> {
        Names::reserved()
    }

    fn of(token: Result<Token, Flaw>, text: &str) -> Lexeme {
        match token {
            Ok(Token::Word) => match Keyword::spelt(text) {
                None => Lexeme::Name,
                Some(Keyword::Primitive(_) | Keyword::Widget(_) | Keyword::Group(_)) => Lexeme::Primitive,
                Some(_) => Lexeme::Keyword,
            },
            Ok(Token::Int | Token::Real) => Lexeme::Number,
            Ok(Token::String) | Err(Flaw::OpenString) => Lexeme::String,
            Err(Flaw::OpenComment | Flaw::OpenDocumentation) => Lexeme::Comment,
            Ok(Token::Colon | Token::Comma | Token::Split | Token::Merge | Token::Tilde) => Lexeme::Composition,
            Ok(Token::Operator(_) | Token::At | Token::Prime | Token::Wire | Token::Cut) => Lexeme::Operator,
            _ => Lexeme::Other,
        }
    }
}
