//! Calls: of functions, by matching their rules, and of blocks, by feeding them. Also turns functions into blocks.

use smallvec::SmallVec;

use super::graph::State;
use super::scope::{Layer, Scope};
use super::{Diagram, DiagramId, Evaluator};
use crate::error::Outcome;
use crate::front::syntax::{Composition, Expr, ExprId, List, Name};
use crate::limits;

pub(super) type Arguments = SmallVec<[DiagramId; 4]>;
type Bindings = SmallVec<[(Name, DiagramId); 8]>;

impl Evaluator<'_, '_> {
    #[inline(never)]
    pub(super) fn eval_call(&mut self, function: ExprId, list: List, scope: Scope) -> Outcome<DiagramId> {
        let function = self.eval(function, scope)?;
        let mut arguments = Arguments::new();
        for index in 0..list.len() {
            arguments.push(self.eval(self.tree[list][index], scope)?);
        }
        self.apply(function, &arguments)
    }

    pub(super) fn apply(&mut self, mut function: DiagramId, mut arguments: &[DiagramId]) -> Outcome<DiagramId> {
        while !arguments.is_empty() {
            let (callee, mut given) = self.unpack(function);
            self.spend(1 + given.len())?;
            function = match self.diagrams[callee] {
                Diagram::Closure { function: code, scope } if let Expr::Function { arity, rules } = self.tree[code] => {
                    let Some((now, later)) = arguments.split_at_checked(arity as usize - given.len()) else {
                        let partial = |function, &argument| self.add(Diagram::Partial { function, argument });
                        return arguments.iter().try_fold(function, partial);
                    };
                    arguments = later;
                    given.extend_from_slice(now);
                    self.call(callee, rules, scope, given)?
                }
                Diagram::Component(scope) => self.component(scope)?,
                _ => return self.apply_block(function, arguments),
            };
        }
        Ok(function)
    }

    /// Separates a function from the arguments that it already has.
    pub(super) fn unpack(&self, mut value: DiagramId) -> (DiagramId, Arguments) {
        let mut arguments = Arguments::new();
        while let Diagram::Partial { function, argument } = self.diagrams[value] {
            arguments.push(argument);
            value = function;
        }
        arguments.reverse();
        (value, arguments)
    }

    fn call(&mut self, closure: DiagramId, rules: List, scope: Scope, arguments: Arguments) -> Outcome<DiagramId> {
        let key = (closure, self.simplified(rules, arguments)?);
        if let Some(&value) = self.calls.get(&key) {
            return Ok(value);
        }
        self.spend(limits::ENTRY)?;
        let (body, inner) = self.choose_rule(rules, scope, &key.1)?;
        let known = self.diagrams.count();
        let value = self.eval(body, inner)?;
        if self.titles.is_some() {
            self.title_call(closure, &key.1, value, known);
        }
        self.calls.insert(key, value);
        Ok(value)
    }

    /// Replaces constant arguments with their numbers where Faust does, which later patterns and types can see: in a
    /// function without patterns, and wherever a rule has a number.
    #[inline(never)]
    pub(super) fn simplified(&mut self, rules: List, mut arguments: Arguments) -> Outcome<Arguments> {
        let arity = arguments.len();
        let is_variable = |&pattern: &ExprId| matches!(self.tree[pattern], Expr::Variable(_));
        let is_plain = rules.len() == arity + 1 && self.tree[rules][..arity].iter().all(is_variable);
        self.spend(rules.len() / 4)?;
        for (index, argument) in arguments.iter_mut().enumerate() {
            let mut patterns = self.tree[rules][index..].iter().step_by(arity + 1);
            if matches!(self.diagrams[*argument], Diagram::Compose(..) | Diagram::Repeat { .. } | Diagram::Group { .. })
                && (is_plain || patterns.any(|&pattern| matches!(self.tree[pattern], Expr::Number(_))))
                && let Some(number) = self.constant(*argument)?
            {
                *argument = self.add(Diagram::Number(number))?;
            }
        }
        Ok(arguments)
    }

    /// The body of the first rule that matches, and the scope of its variables.
    #[inline(never)]
    fn choose_rule(&mut self, rules: List, scope: Scope, arguments: &[DiagramId]) -> Outcome<(ExprId, Scope)> {
        'rules: for first in (0..rules.len()).step_by(arguments.len() + 1) {
            let mut bindings = Bindings::new();
            for (index, &argument) in arguments.iter().enumerate() {
                let pattern = self.tree[rules][first + index];
                self.spend(1 + bindings.len() / 8)?;
                let matches = match self.tree[pattern] {
                    Expr::Variable(name) => bind(&mut bindings, name, argument),
                    Expr::Number(number) => self.constant(argument)? == Some(number),
                    _ => {
                        let pattern = self.eval(pattern, scope)?;
                        self.matches(pattern, argument, &mut bindings)?
                    }
                };
                if !matches {
                    continue 'rules;
                }
            }
            let inner = bindings
                .iter()
                .fold(scope, |outer, &(name, value)| self.scopes.push(Layer::Bind(name, value), Some(outer)));
            return Ok((self.tree[rules][first + arguments.len()], inner));
        }
        self.no_rule(rules, arguments)
    }

    fn matches(&mut self, pattern: DiagramId, value: DiagramId, bindings: &mut Bindings) -> Outcome<bool> {
        if self.diagrams.facts(pattern).state == State::Sound
            && let Some(number) = self.constant(pattern)?
        {
            return Ok(self.constant(value)? == Some(number));
        }
        self.enter()?;
        self.spend(bindings.len() / 8)?;
        let wanted = self.unfolded(pattern)?;
        let found = if matches!(wanted, Diagram::Compose(..)) { self.unfolded(value)? } else { self.diagrams[value] };
        let matches = match (wanted, found) {
            (Diagram::Variable(name), _) => bind(bindings, name, value),
            (Diagram::Compose(wanted, p, q), Diagram::Compose(composition, a, b)) => {
                wanted == composition && self.matches(p, a, bindings)? && self.matches(q, b, bindings)?
            }
            (
                Diagram::Group { kind, label, body },
                Diagram::Group { kind: its_kind, label: its_label, body: its_body },
            ) => (kind, label) == (its_kind, its_label) && self.matches(body, its_body, bindings)?,
            _ => pattern == value,
        };
        self.budget.leave();
        Ok(matches)
    }

    /// `block(a, b)` means `a, b, _, ... : block`.
    #[inline(never)]
    fn apply_block(&mut self, block: DiagramId, arguments: &[DiagramId]) -> Outcome<DiagramId> {
        let block = self.close(block)?;
        let mut parts = arguments.iter().map(|&argument| self.close(argument)).collect::<Outcome<Arguments>>()?;
        if parts.iter().chain([&block]).all(|&part| self.diagrams.facts(part).state == State::Sound) {
            let given: u64 = parts.iter().map(|&part| u64::from(self.diagrams.facts(part).outputs)).sum();
            let Some(missing) = u64::from(self.diagrams.facts(block).inputs).checked_sub(given) else {
                return self.too_many_arguments(block, given);
            };
            if missing > 0 {
                let comes_first = given == 1 && matches!(self.diagrams[block], Diagram::Primitive(p) if p.is_infix());
                parts.insert(if comes_first { 0 } else { parts.len() }, self.bus(missing as u32)?);
            }
        }
        parts.reverse();
        let all = parts[1..].iter().try_fold(parts[0], |rest, &part| self.compose(Composition::Par, part, rest))?;
        self.compose(Composition::Seq, all, block)
    }

    /// Closes a value, which must then have inputs and outputs.
    pub(super) fn block(&mut self, value: DiagramId) -> Outcome<DiagramId> {
        let block = self.close(value)?;
        if self.diagrams.facts(block).state == State::Sound { Ok(block) } else { self.mismatch(block) }
    }

    /// Replaces each function in a value with a block that takes its arguments as inputs.
    pub(super) fn close(&mut self, value: DiagramId) -> Outcome<DiagramId> {
        if self.diagrams.facts(value).state != State::Open {
            return Ok(value);
        }
        if let Some(&closed) = self.closed.get(&value) {
            return Ok(closed);
        }
        let outer = self.site;
        // A bare function was first named who knows where, so what holds it is a better place to blame.
        if !matches!(self.diagrams[value], Diagram::Closure { .. }) {
            self.site = self.diagrams.facts(value).site;
        }
        self.enter()?;
        self.spend(limits::ENTRY)?;
        let closed = match self.diagrams[value] {
            Diagram::Compose(composition, a, b) => {
                let (a, b) = (self.close(a)?, self.close(b)?);
                self.compose(composition, a, b)?
            }
            Diagram::Repeat { part, count, rest } => {
                let (part, rest) = (self.close(part)?, self.close(rest)?);
                self.repeat(part, count, rest)?
            }
            Diagram::Group { kind, label, body } => {
                let body = self.close(body)?;
                self.add(Diagram::Group { kind, label, body })?
            }
            Diagram::Component(scope) => self.component(scope).and_then(|process| self.close(process))?,
            _ => {
                let (slot, argument) = self.new_slot()?;
                if self.titles.is_some() {
                    self.title_slot(slot, argument, value);
                }
                let body = self.apply(value, &[argument]).and_then(|body| self.close(body))?;
                self.add(Diagram::Abstraction { slot, body })?
            }
        };
        self.budget.leave();
        self.site = outer;
        self.closed.insert(value, closed);
        if self.titles.is_some() {
            self.pass_title(value, closed);
        }
        Ok(closed)
    }

    pub(super) fn new_slot(&mut self) -> Outcome<(u32, DiagramId)> {
        let slot = self.slots;
        self.slots += 1;
        Ok((slot, self.add(Diagram::Slot(slot))?))
    }

    /// The `process` of a component, which may be another component's.
    fn component(&mut self, mut scope: Scope) -> Outcome<DiagramId> {
        let mut passed = Vec::new();
        loop {
            passed.push(scope);
            self.spend(passed.len())?;
            let process = self.look_up(Name::PROCESS, scope)?;
            match self.diagrams[process] {
                Diagram::Component(next) if passed.contains(&next) => return self.circular(Name::PROCESS),
                Diagram::Component(next) => scope = next,
                _ => return Ok(process),
            }
        }
    }
}

/// A variable that occurs twice must match the same value both times.
fn bind(bindings: &mut Bindings, name: Name, value: DiagramId) -> bool {
    match bindings.iter().find(|(bound, _)| *bound == name) {
        Some(&(_, earlier)) => earlier == value,
        None => {
            bindings.push((name, value));
            true
        }
    }
}
