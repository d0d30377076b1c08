//! The parser's cursor over the tokens of one file, and its complaints.

use logos::{Lexer, Logos};

use super::lexer::{Flaw, Token, on_one_line};
use super::names::Keyword;
use super::{Expr, ExprId, Name, Tree};
use crate::error::{Fault, Outcome, Place};
use crate::front::source::{File, abridged};
use crate::limits::{self, Budget, Excess};
use crate::options::{Options, Precision};

/// Parses one file, or parts of it, into a [`Tree`].
pub(crate) struct Parser<'a> {
    pub(super) tree: &'a mut Tree,
    pub(super) budget: &'a mut Budget,
    pub(super) file: &'a File,
    pub(super) precision: Precision,
    /// Whether the program may call the author's own C.
    pub(super) allows_externals: bool,
    /// The token under the cursor.
    pub(super) token: Token,
    pub(super) place: Place,
    /// Its name, if it is a word.
    word: Name,
    /// The place of the token before it.
    pub(super) previous: Place,
    lexer: Lexer<'a, Token>,
}

impl<'a> Parser<'a> {
    pub(crate) fn new(
        tree: &'a mut Tree,
        budget: &'a mut Budget,
        file: &'a File,
        index: u32,
        options: &Options,
    ) -> Self {
        let place = Place { file: index, start: 0, end: 0 };
        let lexer = Token::lexer(file.text());
        let (precision, allows_externals) = (options.precision, options.linker.is_some());
        let (token, word) = (Token::End, Name::HIDDEN);
        Parser { tree, budget, file, precision, allows_externals, token, place, word, previous: place, lexer }
    }

    /// Moves the cursor to the first token at or after `offset`.
    pub(super) fn seek(&mut self, offset: u32) -> Outcome<()> {
        self.lexer = Token::lexer(self.file.text());
        self.lexer.bump(offset as usize);
        self.place = Place { start: offset, end: offset, ..self.place };
        self.advance()
    }

    pub(super) fn advance(&mut self) -> Outcome<()> {
        self.previous = self.place;
        let Some(token) = self.lexer.next() else {
            (self.token, self.place.start) = (Token::End, self.place.end);
            return Ok(());
        };
        let span = self.lexer.span();
        // A stray character's span may end inside it.
        let end = self.file.text().ceil_char_boundary(span.end);
        self.place = Place { start: span.start as u32, end: end as u32, ..self.place };
        self.token = token.map_err(|flaw| self.flawed(flaw))?;
        if self.token == Token::Word {
            self.word = self.tree.names.intern(self.lexer.slice());
        }
        if self.tree.size() > limits::NODES {
            return Excess::Nodes.at(self.place).into();
        }
        Ok(self.budget.spend(2).map_err(|excess| excess.at(self.place))?)
    }

    pub(super) fn text(&self, place: Place) -> &'a str {
        &self.file.text()[place.start as usize..place.end as usize]
    }

    pub(super) fn keyword(&self) -> Option<Keyword> {
        if self.token == Token::Word { self.word.keyword() } else { None }
    }

    /// Passes `token` if it is next.
    pub(super) fn eat(&mut self, token: Token) -> Outcome<bool> {
        let found = self.token == token;
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub(super) fn expect(&mut self, token: Token, wanted: &str) -> Outcome<()> {
        if self.eat(token)? { Ok(()) } else { self.expected(wanted).into() }
    }

    /// Expects the token that closes the bracket at `opening`.
    pub(super) fn close(&mut self, token: Token, wanted: &str, opening: Place) -> Outcome<()> {
        if self.eat(token)? { Ok(()) } else { self.expected(wanted).related("the bracket opens at", opening).into() }
    }

    /// Any word, reserved or not.
    pub(super) fn word(&mut self, wanted: &str) -> Outcome<Name> {
        let word = self.word;
        self.expect(Token::Word, wanted)?;
        Ok(word)
    }

    /// A word that is not reserved.
    pub(super) fn name(&mut self, wanted: &str) -> Outcome<Name> {
        if self.keyword().is_some() {
            let message = format!("`{}` is a reserved word, and cannot be used as a name", self.text(self.place));
            return Fault::new(self.place, message).into();
        }
        self.word(wanted)
    }

    /// The place between a string's quotes.
    pub(super) fn quoted(&mut self, wanted: &str) -> Outcome<Place> {
        self.expect(Token::String, wanted)?;
        let text = self.text(self.previous);
        let width = |quote: Option<char>| quote.map_or(0, char::len_utf8) as u32;
        let Place { file, start, end } = self.previous;
        Ok(Place { file, start: start + width(text.chars().next()), end: end - width(text.chars().next_back()) })
    }

    pub(super) fn string(&mut self, wanted: &str) -> Outcome<Name> {
        let place = self.quoted(wanted)?;
        if (place.end - place.start) as usize > limits::LABEL_BYTES {
            return Excess::Label.at(place).into();
        }
        Ok(self.tree.names.intern(&on_one_line(self.text(place))))
    }

    /// Adds an expression that runs from `start` to the last token passed.
    pub(super) fn add(&mut self, expr: Expr, start: Place) -> ExprId {
        self.tree.add(expr, start.to(self.previous), self.file.is_library)
    }

    #[cold]
    pub(super) fn expected(&self, wanted: &str) -> Fault {
        let found = match self.token {
            Token::End => "the end of the file".into(),
            _ => format!("`{}`", abridged(self.text(self.place))),
        };
        Fault::new(self.place, format!("expected {wanted}, but found {found}"))
    }

    #[cold]
    fn flawed(&self, flaw: Flaw) -> Fault {
        let message = match flaw {
            Flaw::OpenComment => "this comment has no closing `*/`",
            Flaw::OpenString => "this string has no closing `\"`",
            Flaw::OpenDocumentation => "this `<mdoc>` has no closing `</mdoc>`",
            Flaw::Character => {
                let stray = self.text(self.place).chars().next().unwrap_or_default();
                let fault =
                    Fault::new(self.place, format!("unexpected character `{stray}` (U+{:04X})", u32::from(stray)));
                return match stray {
                    '‐'..='―' | '−' => fault.help("this is a typographic dash: type a plain `-`"),
                    '×' | '∗' => fault.help("type a plain `*`"),
                    '∼' | '˜' => fault.help("type a plain `~`"),
                    '#' => fault.help("a comment starts with `//`"),
                    _ if stray.is_alphabetic() => fault.help("a name has only ASCII letters, digits and `_`"),
                    _ if stray.is_control() => fault.help("this may not be a text file"),
                    _ => fault,
                };
            }
        };
        Fault::new(self.place, message)
    }
}
