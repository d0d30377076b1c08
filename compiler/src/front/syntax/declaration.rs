//! Parses `ffunction`, `fconstant` and `fvariable`, which name something in the fixed table or in the author's own C.

use super::lexer::Token;
use super::{Expr, Name, Parser, Primitive, foreign};
use crate::error::{Fault, Outcome};
use crate::external::{External, ExternalKind};
use crate::op::Op;
use crate::options::Precision;

/// The most parameters of one of the author's functions.
const MOST_PARAMETERS: usize = 64;

impl Parser<'_> {
    /// `float sinhf|sinh|sinhl(float), <math.h>, ""`.
    pub(super) fn foreign_function(&mut self) -> Outcome<Expr> {
        let gives_int = self.foreign_type()?;
        let mut names = Vec::new();
        while names.is_empty() || self.eat(Token::Operator(Op::Or))? {
            names.push(self.word("a function's name")?);
        }
        self.expect(Token::Open, "`(`")?;
        let mut takes_int = Vec::new();
        while self.token != Token::Close && (takes_int.is_empty() || self.eat(Token::Comma)?) {
            takes_int.push(self.foreign_type()?);
        }
        if takes_int.len() > MOST_PARAMETERS && self.allows_externals {
            let message = format!("this function has more parameters than the limit of {MOST_PARAMETERS}");
            return Fault::new(self.previous, message).into();
        }
        self.expect(Token::Close, "`,` or `)`")?;
        let header = self.header()?;
        self.comma()?;
        let library = self.quoted("a library's name in quotes")?;
        // The second name is for double precision. Where one is not in the table, the first stands in.
        let is_double = self.precision == Precision::Double;
        let own = *names.get(usize::from(is_double)).unwrap_or(&names[0]);
        let find = |name| foreign::function(self.tree.names.text(name), &takes_int, gives_int, is_double);
        let known = find(own).or_else(|| find(names[0])).map(Expr::Primitive);
        let declared = self.external(own, ExternalKind::Function, gives_int, header);
        Ok(self.choose(own, known, External { takes_int, library: self.text(library).into(), ..declared }))
    }

    /// `int fSamplingFreq, <math.h>`.
    pub(super) fn foreign_value(&mut self, kind: ExternalKind) -> Outcome<Expr> {
        let is_int = self.foreign_type()?;
        let start = self.place;
        let name = self.word("a variable's name")?;
        let header = self.header()?;
        let value = match foreign::value(self.tree.names.text(name)) {
            // The rate and the block size are in no header.
            Some(own @ Expr::Primitive(_)) => own,
            known => self.choose(name, known, self.external(name, kind, is_int, header)),
        };
        let value = self.add(value, start);
        let convert = self.add(Expr::Primitive(Primitive::Op(if is_int { Op::ToInt } else { Op::ToReal })), start);
        Ok(Expr::Apply(convert, self.tree.add_list(&[value])))
    }

    fn external(&self, name: Name, kind: ExternalKind, gives_int: bool, header: Option<String>) -> External {
        let (name, file) = (self.tree.names.text(name).into(), self.file.path.clone());
        External { name, kind, takes_int: Vec::new(), gives_int, header, library: String::new(), file }
    }

    /// What is `known` from the table, unless the author's own C is allowed and may have another thing of that name.
    fn choose(&mut self, name: Name, known: Option<Expr>, external: External) -> Expr {
        match known {
            Some(known) if !self.allows_externals || external.header.as_deref().is_none_or(foreign::is_standard) => {
                known
            }
            _ if self.allows_externals => {
                let inputs = external.takes_int.len() as u16;
                Expr::Primitive(Primitive::External {
                    index: self.tree.externals.insert_full(external).0 as u32,
                    inputs,
                })
            }
            _ => Expr::Unavailable(name),
        }
    }

    /// Passes a type, and tells whether it is `int`.
    fn foreign_type(&mut self) -> Outcome<bool> {
        let name = self.text(self.place);
        if !matches!(name, "int" | "float" | "any") {
            return self.expected("`int` or `float`").into();
        }
        self.advance()?;
        Ok(name == "int")
    }

    /// A comma and a C header.
    fn header(&mut self) -> Outcome<Option<String>> {
        self.comma()?;
        if self.token == Token::String {
            let place = self.quoted("a header")?;
            let name = self.text(place);
            if self.allows_externals && name.contains(|it: char| it.is_control() || it == '"') {
                return Fault::new(place, "a header's name cannot hold a line break, a tab or a quote").into();
            }
            return Ok((!name.is_empty()).then(|| format!("\"{name}\"")));
        }
        self.expect(Token::Operator(Op::Lt), "a header such as `<math.h>`")?;
        let mut name = String::new();
        while matches!(self.token, Token::Word | Token::Dot | Token::Operator(Op::Div | Op::Sub)) {
            name += self.text(self.place);
            self.advance()?;
        }
        self.expect(Token::Operator(Op::Gt), "`>`")?;
        Ok((!name.is_empty()).then(|| format!("<{name}>")))
    }
}
