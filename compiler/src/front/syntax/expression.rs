//! Parses expressions by precedence: compositions, infix operators, suffixes, and the simplest operands.

use super::lexer::Token;
use super::names::Keyword;
use super::{Composition, Expr, ExprId, Iteration, Name, Parser, Primitive};
use crate::error::{Outcome, Place};
use crate::op::{Op, Value};

#[derive(Clone, Copy)]
enum Binary {
    Compose(Composition),
    Infix(Primitive),
}

/// Whether a comma composes in parallel, or ends an argument.
#[derive(Clone, Copy, PartialEq)]
enum Comma {
    Composes,
    Separates,
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Outcome<ExprId> {
        self.climb(0, Comma::Composes)
    }

    pub(super) fn argument(&mut self) -> Outcome<ExprId> {
        self.climb(0, Comma::Separates)
    }

    /// One or more arguments in parentheses.
    pub(super) fn arguments(&mut self) -> Outcome<Vec<ExprId>> {
        let opening = self.place;
        self.expect(Token::Open, "`(`")?;
        let mut arguments = vec![self.argument()?];
        while self.eat(Token::Comma)? {
            arguments.push(self.argument()?);
        }
        self.close(Token::Close, "`,` or `)`", opening)?;
        Ok(arguments)
    }

    /// The operator under the cursor, with its precedence and the least precedence of its right side.
    fn binary(&self, comma: Comma) -> Option<(Binary, u8, u8)> {
        let rightwards = |composition, level| (Binary::Compose(composition), level, level);
        let infix = |primitive, level: u8| (Binary::Infix(primitive), level, level + 1);
        Some(match self.token {
            Token::Split => rightwards(Composition::Split, 1),
            Token::Merge => rightwards(Composition::Merge, 1),
            Token::Colon => rightwards(Composition::Seq, 2),
            Token::Comma if comma == Comma::Composes => rightwards(Composition::Par, 3),
            Token::Tilde => (Binary::Compose(Composition::Rec), 4, 5),
            Token::Operator(op) if op.compares() => infix(Primitive::Op(op), 5),
            Token::Operator(op @ (Op::Add | Op::Sub | Op::Or)) => infix(Primitive::Op(op), 6),
            Token::Operator(Op::Pow) => infix(Primitive::Op(Op::Pow), 8),
            Token::Operator(op) => infix(Primitive::Op(op), 7),
            Token::At => infix(Primitive::Delay, 9),
            _ => match self.keyword()? {
                Keyword::Primitive(xor @ Primitive::Op(Op::Xor)) => infix(xor, 7),
                _ => return None,
            },
        })
    }

    fn climb(&mut self, least: u8, comma: Comma) -> Outcome<ExprId> {
        let start = self.place;
        self.budget.enter().map_err(|excess| excess.at(start))?;
        let mut left = self.suffixed()?;
        loop {
            left = match (self.binary(comma), self.keyword()) {
                (Some((binary, level, right_level)), _) if level >= least => {
                    self.advance()?;
                    let right = self.climb(right_level, comma)?;
                    match binary {
                        Binary::Compose(composition) => self.add(Expr::Compose(composition, left, right), start),
                        Binary::Infix(primitive) => self.add(Expr::Infix(primitive, left, right), start),
                    }
                }
                (_, Some(Keyword::With)) if least == 0 => {
                    self.advance()?;
                    let block = self.bracketed(Token::CloseBrace)?;
                    self.add(Expr::With(left, block), start)
                }
                (_, Some(Keyword::Letrec)) if least == 0 => {
                    self.advance()?;
                    self.letrec(left, start)?
                }
                _ => break,
            };
        }
        self.budget.leave();
        Ok(left)
    }

    fn suffixed(&mut self) -> Outcome<ExprId> {
        let start = self.place;
        let mut id = self.operand()?;
        loop {
            let expr = match self.token {
                Token::Open => {
                    let arguments = self.arguments()?;
                    Expr::Apply(id, self.tree.add_list(&arguments))
                }
                Token::Dot => {
                    self.advance()?;
                    Expr::Access(id, self.name("a name")?)
                }
                Token::Prime => {
                    self.advance()?;
                    Expr::Compose(Composition::Seq, id, self.add(Expr::Primitive(Primitive::Mem), self.previous))
                }
                Token::OpenBracket => Expr::Substitute(id, self.bracketed(Token::CloseBracket)?),
                _ => return Ok(id),
            };
            id = self.add(expr, start);
        }
    }

    fn operand(&mut self) -> Outcome<ExprId> {
        let start = self.place;
        let expr = match self.token {
            Token::Int | Token::Real => Expr::Number(self.number(false)?),
            Token::Word => match self.keyword() {
                Some(keyword) => return self.form(keyword),
                None => Expr::Name(self.name("a name")?),
            },
            Token::Operator(op) => {
                self.advance()?;
                self.after_operator(op, start)?
            }
            Token::Wire => self.primitive(Primitive::Wire)?,
            Token::Cut => self.primitive(Primitive::Cut)?,
            Token::At => self.primitive(Primitive::Delay)?,
            Token::Open => {
                self.advance()?;
                let inner = self.expression()?;
                self.close(Token::Close, "`)`", start)?;
                return Ok(inner);
            }
            Token::Lambda => return self.abstraction(),
            Token::OpenBracket => return self.modulation(),
            _ => return self.expected("an expression").into(),
        };
        Ok(self.add(expr, start))
    }

    fn primitive(&mut self, primitive: Primitive) -> Outcome<Expr> {
        self.advance()?;
        Ok(Expr::Primitive(primitive))
    }

    /// An operator where an operand belongs is a sign before a number or a bare name, and otherwise a block.
    fn after_operator(&mut self, op: Op, start: Place) -> Outcome<Expr> {
        Ok(match (op, self.token) {
            (Op::Add | Op::Sub, Token::Int | Token::Real) => Expr::Number(self.number(op == Op::Sub)?),
            (Op::Sub, Token::Word) if self.keyword().is_none() => {
                let zero = self.integer(0, start);
                let name = self.name("a name")?;
                Expr::Infix(Primitive::Op(Op::Sub), zero, self.add(Expr::Name(name), self.previous))
            }
            _ => Expr::Primitive(Primitive::Op(op)),
        })
    }

    pub(super) fn number(&mut self, negative: bool) -> Outcome<Value> {
        let text = self.text(self.place);
        let value = match self.token {
            Token::Int => {
                let int =
                    text.bytes().fold(0i32, |int, digit| int.wrapping_mul(10).wrapping_add((digit - b'0').into()));
                Value::Int(if negative { int.wrapping_neg() } else { int })
            }
            Token::Real if let Ok(real) = text.trim_end_matches('f').parse::<f64>() => {
                Value::Real(if negative { -real } else { real })
            }
            _ => return self.expected("a number").into(),
        };
        self.advance()?;
        Ok(value)
    }

    /// `\(x, y).(body)`.
    fn abstraction(&mut self) -> Outcome<ExprId> {
        let start = self.place;
        self.advance()?;
        self.expect(Token::Open, "`(`")?;
        let mut names = vec![self.name("a parameter")?];
        while self.eat(Token::Comma)? {
            names.push(self.name("a parameter")?);
        }
        self.expect(Token::Close, "`,` or `)`")?;
        self.expect(Token::Dot, "`.`")?;
        let opening = self.place;
        self.expect(Token::Open, "`(`")?;
        let body = self.expression()?;
        self.close(Token::Close, "`)`", opening)?;
        Ok(names.into_iter().rfold(body, |body, name| self.lambda(name, body, start)))
    }

    /// `["target": circuit, ... -> body]`.
    fn modulation(&mut self) -> Outcome<ExprId> {
        let start = self.place;
        self.advance()?;
        let mut targets = Vec::new();
        while targets.is_empty() || self.eat(Token::Comma)? {
            let target = self.string("a widget's label in quotes")?;
            let circuit = match self.eat(Token::Colon)? {
                true => self.argument()?,
                false => self.add(Expr::Primitive(Primitive::Op(Op::Mul)), self.previous),
            };
            targets.push((target, circuit));
        }
        self.expect(Token::Arrow, "`,` or `->`")?;
        let body = self.expression()?;
        self.close(Token::CloseBracket, "`]`", start)?;
        Ok(targets
            .into_iter()
            .rfold(body, |body, (target, circuit)| self.add(Expr::Modulate { target, circuit, body }, start)))
    }

    pub(super) fn lambda(&mut self, parameter: Name, body: ExprId, start: Place) -> ExprId {
        let pattern = self.add(Expr::Variable(parameter), start);
        let rules = self.tree.add_list(&[pattern, body]);
        self.add(Expr::Function { arity: 1, rules }, start)
    }

    pub(super) fn integer(&mut self, value: usize, start: Place) -> ExprId {
        self.add(Expr::Number(Value::Int(value as i32)), start)
    }

    /// `count` wires in parallel.
    pub(super) fn bus(&mut self, count: ExprId, start: Place) -> ExprId {
        let body = self.add(Expr::Primitive(Primitive::Wire), start);
        self.add(Expr::Iterate { kind: Iteration::Par, variable: Name::HIDDEN, count, body }, start)
    }
}
