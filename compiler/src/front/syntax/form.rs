//! Parses the expressions that start with a reserved word.

use super::lexer::Token;
use super::names::Keyword;
use super::statement::Clause;
use super::{Expr, ExprId, Parser, WidgetKind};
use crate::error::{Fault, Outcome};
use crate::external::ExternalKind;
use crate::op::Op;

const LABEL: &str = "a label in quotes";

impl Parser<'_> {
    pub(super) fn form(&mut self, keyword: Keyword) -> Outcome<ExprId> {
        let start = self.place;
        if let Keyword::With
        | Keyword::Letrec
        | Keyword::Where
        | Keyword::Import
        | Keyword::Declare
        | Keyword::Precision(_) = keyword
        {
            return self.expected("an expression").into();
        }
        self.advance()?;
        let expr = match keyword {
            Keyword::Primitive(primitive) => Expr::Primitive(primitive),
            Keyword::Environment => Expr::Environment(self.bracketed(Token::CloseBrace)?),
            Keyword::Case => return self.case(),
            Keyword::Waveform => self.waveform()?,
            _ => {
                let opening = self.place;
                if !self.eat(Token::Open)? {
                    let help = format!("`{}` is a reserved word, and cannot be used as a name", self.text(start));
                    return self.expected("`(`").help(help).into();
                }
                let expr = self.parenthesised(keyword)?;
                self.close(Token::Close, "`)`", opening)?;
                expr
            }
        };
        Ok(self.add(expr, start))
    }

    /// What is between the parentheses after `keyword`.
    fn parenthesised(&mut self, keyword: Keyword) -> Outcome<Expr> {
        Ok(match keyword {
            Keyword::Widget(kind) => self.widget(kind)?,
            Keyword::Group(kind) => {
                let label = self.string(LABEL)?;
                self.comma()?;
                Expr::Group { kind, label, body: self.expression()? }
            }
            Keyword::SoundFile => {
                let label = self.string(LABEL)?;
                self.comma()?;
                Expr::SoundFile { label, channels: self.argument()? }
            }
            Keyword::Iterate(kind) => {
                let variable = self.name("a name for the index")?;
                self.comma()?;
                let count = self.argument()?;
                self.comma()?;
                Expr::Iterate { kind, variable, count, body: self.expression()? }
            }
            Keyword::Route => {
                let inputs = self.argument()?;
                self.comma()?;
                let outputs = self.argument()?;
                let pairs = if self.eat(Token::Comma)? { Some(self.expression()?) } else { None };
                Expr::Route { inputs, outputs, pairs }
            }
            Keyword::Inputs => Expr::Inputs(self.expression()?),
            Keyword::Outputs => Expr::Outputs(self.expression()?),
            Keyword::Library => Expr::Library(self.string("a file's name in quotes")?),
            Keyword::Component => Expr::Component(self.string("a file's name in quotes")?),
            Keyword::ForeignFunction => self.foreign_function()?,
            Keyword::ForeignConstant => self.foreign_value(ExternalKind::Constant)?,
            _ => self.foreign_value(ExternalKind::Variable)?,
        })
    }

    pub(super) fn comma(&mut self) -> Outcome<()> {
        self.expect(Token::Comma, "`,`")
    }

    fn widget(&mut self, kind: WidgetKind) -> Outcome<Expr> {
        let start = self.place;
        let label = self.string(LABEL)?;
        let mut numbers = Vec::new();
        while self.eat(Token::Comma)? {
            numbers.push(self.argument()?);
        }
        let (count, wanted) = match kind {
            WidgetKind::Button | WidgetKind::Checkbox => (0, "only a label"),
            WidgetKind::HBargraph | WidgetKind::VBargraph => (2, "a label, a minimum and a maximum"),
            _ => (4, "a label, a default, a minimum, a maximum and a step"),
        };
        if numbers.len() != count && self.token == Token::Close {
            return Fault::new(start.to(self.previous), format!("`{}` takes {wanted}", kind.name())).into();
        }
        Ok(Expr::Widget { kind, label, numbers: self.tree.add_list(&numbers) })
    }

    fn case(&mut self) -> Outcome<ExprId> {
        let opening = self.place;
        self.expect(Token::OpenBrace, "`{`")?;
        let mut clauses = Vec::new();
        while clauses.is_empty() || self.token == Token::Open {
            let start = self.place;
            let patterns = self.patterns()?;
            self.expect(Token::Yields, "`=>`")?;
            let body = self.expression()?;
            self.semicolon()?;
            clauses.push(Clause { patterns, body, place: start.to(self.previous) });
        }
        self.close(Token::CloseBrace, "a rule or `}`", opening)?;
        self.function(&clauses)
    }

    fn waveform(&mut self) -> Outcome<Expr> {
        let opening = self.place;
        self.expect(Token::OpenBrace, "`{`")?;
        let mut values = Vec::new();
        while values.is_empty() || self.eat(Token::Comma)? {
            let negative = !self.eat(Token::Operator(Op::Add))? && self.eat(Token::Operator(Op::Sub))?;
            values.push(self.number(negative)?);
        }
        self.close(Token::CloseBrace, "`,` or `}`", opening)?;
        self.tree.waveforms.push(values.into());
        Ok(Expr::Waveform(self.tree.waveforms.len() as u32 - 1))
    }
}
