//! Edits to naga's SPIR-V, for what WGSL cannot say or naga gets wrong.

use spirv::{BuiltIn, Decoration, Op, StorageClass};

const HEADER_WORDS: usize = 5;
/// The word of the header that holds the first unused id.
const ID_BOUND: usize = 3;

const BUILT_IN: u32 = Decoration::BuiltIn as u32;
const SAMPLE_MASK: u32 = BuiltIn::SampleMask as u32;

struct Instruction {
    op: Op,
    operands: Vec<u32>,
}

impl Instruction {
    fn new(op: Op, operands: &[u32]) -> Self {
        Self { op, operands: operands.to_vec() }
    }
}

pub struct Module {
    header: Vec<u32>,
    instructions: Vec<Instruction>,
}

impl Module {
    pub fn parse(words: &[u32]) -> Self {
        let (header, mut rest) = words.split_at(HEADER_WORDS);
        let mut instructions = Vec::new();
        while let [first, ..] = rest {
            let (length, op) =
                ((first >> 16) as usize, Op::from_u32(first & 0xFFFF).expect("naga writes known opcodes"));
            instructions.push(Instruction::new(op, &rest[1..length]));
            rest = &rest[length..];
        }
        Self { header: header.to_vec(), instructions }
    }

    pub fn into_words(self) -> Vec<u32> {
        let mut words = self.header;
        for Instruction { op, operands } in self.instructions {
            words.push((1 + operands.len() as u32) << 16 | op as u32);
            words.extend(operands);
        }
        words
    }

    /// Turns the constant whose value is `marker`, if there is one, into the specialization constant `number`.
    pub fn specialize(&mut self, marker: u32, number: u32) -> Option<()> {
        let (at, &[kind, id, _]) = self.find(Op::Constant, |&[_, _, value]| value == marker)?;
        self.instructions[at] = Instruction::new(Op::SpecConstant, &[kind, id, 0]);
        let (decorations, []) = self.find(Op::Decorate, |[]| true)?;
        self.instructions.insert(decorations, Instruction::new(Op::Decorate, &[id, Decoration::SpecId as u32, number]));
        Some(())
    }

    /// Vulkan wants a sample mask to be an array, and naga writes a scalar.
    pub fn make_sample_mask_an_array(&mut self) -> Option<()> {
        let (_, &[mask, ..]) = self.find(Op::Decorate, |operands| matches!(operands, [_, BUILT_IN, SAMPLE_MASK]))?;
        let (variable, &[old_pointer, _]) = self.find(Op::Variable, |&[_, id]| id == mask)?;
        let (store, &[_, value]) = self.find(Op::Store, |&[target, _]| target == mask)?;
        let (_, &[_, _, scalar]) = self.find(Op::TypePointer, |&[id, _, _]| id == old_pointer)?;

        let [one, array, pointer, wrapped] = [0, 1, 2, 3].map(|offset| self.header[ID_BOUND] + offset);
        self.header[ID_BOUND] += 4;
        // The later place first, so that the earlier one stays where it is.
        let wrap_and_store = [
            Instruction::new(Op::CompositeConstruct, &[array, wrapped, value]),
            Instruction::new(Op::Store, &[mask, wrapped]),
        ];
        self.instructions.splice(store..=store, wrap_and_store);
        let output = StorageClass::Output as u32;
        let declarations = [
            Instruction::new(Op::Constant, &[scalar, one, 1]),
            Instruction::new(Op::TypeArray, &[array, scalar, one]),
            Instruction::new(Op::TypePointer, &[pointer, output, array]),
            Instruction::new(Op::Variable, &[pointer, mask, output]),
        ];
        self.instructions.splice(variable..=variable, declarations);
        Some(())
    }

    /// The place and the first `N` operands of the first `op` whose operands are wanted.
    fn find<const N: usize>(&self, op: Op, is_wanted: impl Fn(&[u32; N]) -> bool) -> Option<(usize, &[u32; N])> {
        let candidates = self.instructions.iter().enumerate().filter(|(_, instruction)| instruction.op == op);
        candidates
            .filter_map(|(at, instruction)| Some((at, instruction.operands.first_chunk()?)))
            .find(|(_, operands)| is_wanted(operands))
    }
}
