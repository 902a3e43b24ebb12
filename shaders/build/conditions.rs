//! Conditional compilation: removes the branches of `if has(..)` that one combination of conditions cannot take.
//!
//! It works on naga's parsed module, so the files stay plain WGSL, and both branches are always type-checked.

use crate::feature::CONDITIONS;
use naga::{Arena, BinaryOperator, Block, Expression, Function, Handle, Literal, Module, Statement, UnaryOperator};
use std::collections::HashMap;

/// Returns `module` for the pipelines that meet condition `n` exactly if bit `n` of `combination` is set.
pub fn apply(module: &Module, combination: usize) -> Module {
    let mut pruned = module.clone();
    let helpers = pruned.functions.iter_mut().map(|(_, function)| function);
    for function in helpers.chain(pruned.entry_points.iter_mut().map(|entry| &mut entry.function)) {
        let Function { body, expressions, named_expressions, .. } = function;
        // Compaction keeps whatever a `let` names, even in a branch that is gone.
        named_expressions.clear();
        Pruner { module, expressions, combination, answers: HashMap::new() }.prune(body);
    }
    pruned
}

struct Pruner<'a> {
    module: &'a Module,
    expressions: &'a Arena<Expression>,
    combination: usize,
    /// The results of the calls of `has` that the combination settles.
    answers: HashMap<Handle<Expression>, bool>,
}

impl Pruner<'_> {
    fn prune(&mut self, block: &mut Block) {
        for statement in block.iter_mut() {
            match statement {
                Statement::Call { function, arguments, result: Some(result) }
                    if self.module.functions[*function].name.as_deref() == Some("has") =>
                {
                    let answer = self.has(self.bits(self.expressions, arguments[0]));
                    self.answers.extend(answer.map(|answer| (*result, answer)));
                }
                Statement::If { condition, accept, reject } => {
                    match self.value(*condition) {
                        Some(true) => *reject = Block::new(),
                        Some(false) => *accept = Block::new(),
                        None => {}
                    }
                    self.prune(accept);
                    self.prune(reject);
                }
                Statement::Block(body) | Statement::Loop { body, .. } => self.prune(body),
                _ => {}
            }
        }
    }

    /// Whether the pipelines have any of `bits`, or `None` if only specialization can tell.
    fn has(&self, bits: u64) -> Option<bool> {
        let mut absent = 0;
        for (index, &condition) in CONDITIONS.iter().enumerate() {
            if self.combination & 1 << index == 0 {
                absent |= condition;
            } else if condition & !bits == 0 {
                return Some(true);
            }
        }
        (bits & !absent == 0).then_some(false)
    }

    fn value(&self, condition: Handle<Expression>) -> Option<bool> {
        match self.expressions[condition] {
            Expression::Unary { op: UnaryOperator::LogicalNot, expr } => self.value(expr).map(|value| !value),
            Expression::Binary { op: BinaryOperator::And, left, right } => {
                match (self.value(left), self.value(right)) {
                    (Some(false), _) | (_, Some(false)) => Some(false),
                    (left, right) => left.and(right),
                }
            }
            _ => self.answers.get(&condition).copied(),
        }
    }

    /// Reads a `vec2u` of feature bits, which naga has folded to a constant.
    fn bits(&self, arena: &Arena<Expression>, handle: Handle<Expression>) -> u64 {
        match &arena[handle] {
            Expression::Literal(Literal::U32(word)) => u64::from(*word),
            Expression::Constant(name) => self.bits(&self.module.global_expressions, self.module.constants[*name].init),
            Expression::Compose { components, .. } => {
                self.bits(arena, components[0]) | self.bits(arena, components[1]) << 32
            }
            other => panic!("`has` takes constant feature bits, not {other:?}"),
        }
    }
}
