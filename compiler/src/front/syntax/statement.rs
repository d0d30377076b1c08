//! Parses statements: definitions, imports and declarations.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::lexer::{Token, definition_length};
use super::names::Keyword;
use super::tree::Declaration;
use super::{BlockId, Composition, DefinitionId, Expr, ExprId, Name, Parser};
use crate::error::{Fault, Outcome, Place, counted};
use crate::front::source::MAIN;
use crate::limits::NAME_BYTES;
use crate::options::Precision;

/// `name(patterns) = body;`, or one rule of a `case`.
pub(super) struct Clause {
    pub patterns: Vec<ExprId>,
    pub body: ExprId,
    pub place: Place,
}

impl Parser<'_> {
    /// Parses the whole file. The definitions of a library are only delimited.
    pub(crate) fn file(mut self) -> Outcome<BlockId> {
        self.seek(0)?;
        self.statements(Token::End, self.file.is_library)
    }

    /// Parses a definition that was only delimited.
    pub(crate) fn body(mut self, definition: DefinitionId) -> Outcome<ExprId> {
        let mut clauses = Vec::new();
        for place in self.tree[definition].clauses.clone() {
            self.seek(place.start)?;
            self.advance()?;
            clauses.push(self.clause(place)?);
        }
        self.join(definition, clauses)
    }

    /// Parses statements between brackets, of which the first is under the cursor.
    pub(super) fn bracketed(&mut self, closer: Token) -> Outcome<BlockId> {
        let opening = self.place;
        let (opener, wanted) = match closer {
            Token::CloseBrace => (Token::OpenBrace, "`}`"),
            _ => (Token::OpenBracket, "`]`"),
        };
        self.expect(opener, "`{`")?;
        let block = self.statements(closer, false)?;
        self.close(closer, wanted, opening)?;
        Ok(block)
    }

    pub(super) fn statements(&mut self, closer: Token, lazily: bool) -> Outcome<BlockId> {
        let block = self.tree.add_block();
        let mut parsed = IndexMap::<DefinitionId, Vec<Clause>, FxBuildHasher>::default();
        while self.token != closer && self.token != Token::End {
            let applies = self.precisions()?;
            match self.keyword() {
                Some(Keyword::Import) => self.import(applies.then_some(block))?,
                Some(Keyword::Declare) => self.declare(applies.then_some(block))?,
                _ => {
                    let start = self.place;
                    let name = self.name("a definition")?;
                    let (place, clause) = self.rest_of_definition(start, lazily)?;
                    if applies {
                        let definition = self.add_clause(block, name, place);
                        if let Some(clause) = clause {
                            parsed.entry(definition).or_default().push(clause);
                        }
                    }
                }
            }
        }
        for (definition, clauses) in parsed {
            self.join(definition, clauses)?;
        }
        Ok(block)
    }

    fn rest_of_definition(&mut self, start: Place, lazily: bool) -> Outcome<(Place, Option<Clause>)> {
        if lazily && let Some(length) = definition_length(&self.file.text()[start.end as usize..]) {
            let end = start.end + length as u32;
            self.seek(end)?;
            return Ok((Place { end, ..start }, None));
        }
        let clause = self.clause(start)?;
        Ok((clause.place, (!lazily).then_some(clause)))
    }

    fn add_clause(&mut self, block: BlockId, name: Name, place: Place) -> DefinitionId {
        let Some(definition) = self.tree[block].get(name) else { return self.tree.define(block, name, place, None) };
        self.tree[definition].clauses.push(place);
        definition
    }

    /// Passes any precision keywords, and tells whether the statement after them counts.
    fn precisions(&mut self) -> Outcome<bool> {
        let ours = if self.precision == Precision::Single { 32 } else { 64 };
        let mut applies = None;
        while let Some(Keyword::Precision(bits)) = self.keyword() {
            applies = Some(applies == Some(true) || bits == ours);
            self.advance()?;
        }
        Ok(applies.unwrap_or(true))
    }

    fn import(&mut self, block: Option<BlockId>) -> Outcome<()> {
        let start = self.place;
        self.advance()?;
        self.expect(Token::Open, "`(`")?;
        let name = self.string("a file's name in quotes")?;
        self.expect(Token::Close, "`)`")?;
        if let Some(block) = block {
            self.tree[block].imports.push((name, start.to(self.previous)));
        }
        self.semicolon()
    }

    fn declare(&mut self, block: Option<BlockId>) -> Outcome<()> {
        self.advance()?;
        let first = self.word("a key")?;
        let (subject, key) = if self.token == Token::Word { (Some(first), self.word("a key")?) } else { (None, first) };
        let value = self.quoted("a value in quotes")?;
        let is_name = value.file == MAIN && subject.is_none() && self.tree.names.text(key) == "name";
        if is_name && self.text(value).len() > NAME_BYTES {
            return Fault::new(value, format!("this name is longer than the limit of {NAME_BYTES} bytes")).into();
        }
        if let Some(block) = block {
            self.tree.declarations.push(Declaration { block, subject, key, value });
        }
        self.semicolon()
    }

    /// Parses what follows a definition's name.
    fn clause(&mut self, start: Place) -> Outcome<Clause> {
        let patterns = if self.token == Token::Open { self.patterns()? } else { Vec::new() };
        self.expect(Token::Equals, "`=`")?;
        let body = self.expression()?;
        self.semicolon()?;
        Ok(Clause { patterns, body, place: start.to(self.previous) })
    }

    pub(super) fn semicolon(&mut self) -> Outcome<()> {
        if self.eat(Token::Semicolon)? {
            return Ok(());
        }
        let mut fault = self.expected("`;` or an operator");
        // A semicolon is missed where a line ends, not where the next starts.
        let gap = Place { start: self.previous.end, end: self.place.start, ..self.place };
        if self.text(gap).contains('\n') {
            fault.place = Place { end: gap.start, ..gap };
        }
        fault.into()
    }

    pub(super) fn patterns(&mut self) -> Outcome<Vec<ExprId>> {
        let patterns = self.arguments()?;
        let mut pending = patterns.clone();
        while let Some(id) = pending.pop() {
            match self.tree[id] {
                Expr::Name(name) => self.tree[id] = Expr::Variable(name),
                Expr::Compose(_, a, b) | Expr::Infix(_, a, b) => pending.extend([a, b]),
                Expr::Apply(_, arguments) => pending.extend(&self.tree[arguments]),
                Expr::Group { body, .. } => pending.push(body),
                _ => {}
            }
        }
        Ok(patterns)
    }

    /// Gives a definition the body that its clauses amount to.
    fn join(&mut self, definition: DefinitionId, clauses: Vec<Clause>) -> Outcome<ExprId> {
        let body = match &clauses[..] {
            [only] if only.patterns.is_empty() => only.body,
            [first, second, ..] if first.patterns.is_empty() || second.patterns.is_empty() => {
                let name = self.tree.names.text(self.tree[definition].name);
                let fault = Fault::new(second.place, format!("`{name}` is defined twice"));
                return fault.related("the other definition is at", first.place).into();
            }
            _ => self.function(&clauses)?,
        };
        self.tree[definition].body = Some(body);
        Ok(body)
    }

    /// The function with these rules, of which there is at least one.
    pub(super) fn function(&mut self, clauses: &[Clause]) -> Outcome<ExprId> {
        let first = &clauses[0];
        let arity = first.patterns.len() as u32;
        if let Some(odd) = clauses.iter().find(|clause| clause.patterns.len() != first.patterns.len()) {
            let found = counted(odd.patterns.len() as u32, "parameter");
            let fault = Fault::new(odd.place, format!("this rule has {found}, but the first has {arity}"));
            return fault.related("the first is at", first.place).into();
        }
        let rules: Vec<_> = clauses.iter().flat_map(|rule| rule.patterns.iter().copied().chain([rule.body])).collect();
        let rules = self.tree.add_list(&rules);
        Ok(self.tree.add(Expr::Function { arity, rules }, first.place, self.file.is_library))
    }

    /// Parses the braces of `body letrec { 'x = ...; where ... }`.
    ///
    /// The equations become one function of all their names, fed back on itself, and each name one of its outputs.
    pub(super) fn letrec(&mut self, body: ExprId, start: Place) -> Outcome<ExprId> {
        let opening = self.place;
        self.expect(Token::OpenBrace, "`{`")?;
        let mut equations = Vec::new();
        while self.eat(Token::Prime)? {
            let place = self.place;
            let name = self.name("a name")?;
            self.expect(Token::Equals, "`=`")?;
            equations.push((name, place, self.expression()?));
            self.semicolon()?;
        }
        let mut locals = None;
        if self.keyword() == Some(Keyword::Where) {
            self.advance()?;
            locals = Some(self.statements(Token::CloseBrace, false)?);
        }
        self.close(Token::CloseBrace, "an equation such as `'x = ...;`, or `}`", opening)?;

        // Faust takes the equations last first, which shows in the order of their inputs.
        let values = equations.iter().map(|&(_, _, value)| value);
        let Some(mut function) =
            values.reduce(|rest, value| self.add(Expr::Compose(Composition::Par, value, rest), opening))
        else {
            return Ok(body);
        };
        if let Some(locals) = locals {
            function = self.add(Expr::With(function, locals), opening);
        }
        for &(name, ..) in &equations {
            function = self.lambda(name, function, opening);
        }
        let count = self.integer(equations.len(), opening);
        let bus = self.bus(count, opening);
        let all = self.add(Expr::Compose(Composition::Rec, function, bus), opening);

        let block = self.tree.add_block();
        self.tree.define(block, Name::HIDDEN, opening, Some(all));
        for (index, &(name, place, _)) in equations.iter().rev().enumerate() {
            if self.tree[block].get(name).is_some() {
                return Fault::new(place, format!("`{}` is defined twice", self.tree.names.text(name))).into();
            }
            let (from, one) = (self.integer(index + 1, place), self.integer(1, place));
            let pairs = Some(self.add(Expr::Compose(Composition::Par, from, one), place));
            let select = self.add(Expr::Route { inputs: count, outputs: one, pairs }, place);
            let all = self.add(Expr::Name(Name::HIDDEN), opening);
            let value = self.add(Expr::Compose(Composition::Seq, all, select), place);
            self.tree.define(block, name, place, Some(value));
        }
        Ok(self.add(Expr::With(body, block), start))
    }
}
