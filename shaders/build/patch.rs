//! Edits to naga's SPIR-V, for what WGSL cannot say or naga gets wrong.

const HEADER_WORDS: usize = 5;
/// The word of the header that holds the first unused id.
const ID_BOUND: usize = 3;

const OP_TYPE_ARRAY: u32 = 28;
const OP_TYPE_POINTER: u32 = 32;
const OP_CONSTANT: u32 = 43;
const OP_SPEC_CONSTANT: u32 = 50;
const OP_VARIABLE: u32 = 59;
const OP_STORE: u32 = 62;
const OP_DECORATE: u32 = 71;
const OP_COMPOSITE_CONSTRUCT: u32 = 80;

const SPEC_ID: u32 = 1;
const BUILT_IN: u32 = 11;
const SAMPLE_MASK: u32 = 20;
const OUTPUT: u32 = 3;

pub struct Module {
    header: Vec<u32>,
    /// Each is its opcode, and then its operands.
    instructions: Vec<Vec<u32>>,
}

impl Module {
    pub fn parse(words: &[u32]) -> Self {
        let (header, mut rest) = words.split_at(HEADER_WORDS);
        let mut instructions = Vec::new();
        while let [first, ..] = rest {
            let length = (first >> 16) as usize;
            instructions.push([&[first & 0xFFFF], &rest[1..length]].concat());
            rest = &rest[length..];
        }
        Self { header: header.to_vec(), instructions }
    }

    pub fn into_words(mut self) -> Vec<u32> {
        self.instructions.iter_mut().for_each(|words| words[0] |= (words.len() as u32) << 16);
        self.header.into_iter().chain(self.instructions.into_iter().flatten()).collect()
    }

    /// Turns the constant whose value is `marker`, if there is one, into specialization constant 0.
    pub fn specialize(&mut self, marker: u32) -> Option<()> {
        let at = self.position(|words| matches!(*words, [OP_CONSTANT, _, _, value] if value == marker))?;
        let (kind, id) = (self.instructions[at][1], self.instructions[at][2]);
        self.instructions[at] = vec![OP_SPEC_CONSTANT, kind, id, 0];
        let decorations = self.position(|words| words[0] == OP_DECORATE)?;
        self.instructions.insert(decorations, vec![OP_DECORATE, id, SPEC_ID, 0]);
        Some(())
    }

    /// Vulkan wants a sample mask to be an array, and naga writes a scalar.
    pub fn make_sample_mask_an_array(&mut self) -> Option<()> {
        let decoration = self.position(|words| matches!(words, [OP_DECORATE, _, BUILT_IN, SAMPLE_MASK]))?;
        let mask = self.instructions[decoration][1];
        let variable = self.position(|words| words[0] == OP_VARIABLE && words[2] == mask)?;
        let store = self.position(|words| words.starts_with(&[OP_STORE, mask]))?;
        let old_pointer =
            self.position(|words| words.starts_with(&[OP_TYPE_POINTER, self.instructions[variable][1]]))?;
        let (scalar, value) = (self.instructions[old_pointer][3], self.instructions[store][2]);

        let [one, array, pointer, wrapped] = [0, 1, 2, 3].map(|offset| self.header[ID_BOUND] + offset);
        self.header[ID_BOUND] += 4;
        // The later place first, so that the earlier one stays where it is.
        let wrap_and_store = [vec![OP_COMPOSITE_CONSTRUCT, array, wrapped, value], vec![OP_STORE, mask, wrapped]];
        self.instructions.splice(store..=store, wrap_and_store);
        let declarations = [
            vec![OP_CONSTANT, scalar, one, 1],
            vec![OP_TYPE_ARRAY, array, scalar, one],
            vec![OP_TYPE_POINTER, pointer, OUTPUT, array],
            vec![OP_VARIABLE, pointer, mask, OUTPUT],
        ];
        self.instructions.splice(variable..=variable, declarations);
        Some(())
    }

    fn position(&self, is_wanted: impl Fn(&[u32]) -> bool) -> Option<usize> {
        self.instructions.iter().position(|words| is_wanted(words))
    }
}
