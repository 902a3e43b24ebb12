//! The texels of a map: those of its image, or those that a formula makes of other maps.

use super::Decoded;
use super::mips::Rows;
use super::recipe::{hash_image, read_image};
use crate::bake::Context;
use crate::diagnostic::Diagnostics;
use crate::io::ImageBytes;
use crate::scene::{Derived, Formula, Input, Map};
use glam::{DVec4, Vec4};
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

/// Linear values, from the top row down.
pub enum Texels {
    Image(Decoded),
    Even(Vec4),
    /// As large as the largest of its inputs, each of which says whether it is magnified without filtering.
    Derived {
        inputs: Vec<(Texels, bool)>,
        formula: Formula,
    },
}

pub fn hash(derived: &Derived, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
    // Floats are printed with every digit that tells them apart.
    format!("{:?}", derived.formula).hash(hasher);
    for input in &derived.inputs {
        input.as_ref().map(|input| (input.averaged, input.map.nearest)).hash(hasher);
        input.as_ref().map_or(Some(()), |input| hash_map(&input.map, hasher, context, diagnostics))?;
    }
    Some(())
}

/// Hashes everything that [`Texels::of`] depends on.
pub fn hash_map(map: &Map, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
    match &map.derived {
        Some(derived) => hash(derived, hasher, context, diagnostics),
        None => hash_image(&map.image, hasher, context, diagnostics),
    }
}

impl Texels {
    pub fn derive(derived: &Derived, context: &Context, diagnostics: &mut Diagnostics) -> Option<Self> {
        let input = |input: &Option<Input>| match input {
            Some(Input { map, averaged }) => {
                let texels = Self::of(map, context, diagnostics)?;
                Some((if *averaged { Self::Even(texels.mean()) } else { texels }, map.nearest))
            }
            None => Some((Self::Even(Vec4::ONE), true)),
        };
        Some(Self::Derived {
            inputs: derived.inputs.iter().map(input).collect::<Option<_>>()?,
            formula: derived.formula,
        })
    }

    pub fn of(map: &Map, context: &Context, diagnostics: &mut Diagnostics) -> Option<Self> {
        Some(match &map.derived {
            Some(derived) => Self::derive(derived, context, diagnostics)?,
            None if matches!(map.image.bytes, ImageBytes::Missing) => Self::Even(Vec4::ONE),
            None => Self::Image(Decoded::new(
                &map.image,
                &read_image(&map.image, context, diagnostics)?,
                false,
                diagnostics,
            )?),
        })
    }

    fn mean(&self) -> Vec4 {
        let (width, height) = self.size();
        let (mut row, mut sum) = (vec![Vec4::ZERO; width], DVec4::ZERO);
        for y in 0..height {
            self.read_row(y, &mut row);
            sum += row.iter().sum::<Vec4>().as_dvec4();
        }
        (sum / (width * height) as f64).as_vec4()
    }

    /// Row `y` of these texels once they are magnified to this size.
    fn magnified_row(&self, y: usize, (width, height): (usize, usize), nearest: bool) -> Vec<Vec4> {
        let (own_width, own_height) = self.size();
        let read = |y| {
            let mut row = vec![Vec4::ZERO; own_width];
            self.read_row(y, &mut row);
            row
        };
        if (own_width, own_height) == (width, height) {
            return read(y);
        }
        let between = |index: usize, count: usize, own_count: usize| {
            let at = ((index as f32 + 0.5) * own_count as f32 / count as f32 - 0.5).clamp(0.0, own_count as f32 - 1.0);
            let at = if nearest { at.round() } else { at };
            (at as usize, at.ceil() as usize, at.fract())
        };
        let (top, bottom, down) = between(y, height, own_height);
        let row: Vec<Vec4> =
            read(top).into_iter().zip(read(bottom)).map(|(top, bottom)| top.lerp(bottom, down)).collect();
        (0..width)
            .map(|x| between(x, width, own_width))
            .map(|(left, right, across)| row[left].lerp(row[right], across))
            .collect()
    }
}

impl Rows for Texels {
    fn size(&self) -> (usize, usize) {
        match self {
            Self::Image(decoded) => decoded.size(),
            Self::Even(_) => (1, 1),
            Self::Derived { inputs, .. } => {
                inputs.iter().map(|(input, _)| input.size()).fold((1, 1), |a, b| (a.0.max(b.0), a.1.max(b.1)))
            }
        }
    }

    fn read_row(&self, y: usize, row: &mut [Vec4]) {
        match self {
            Self::Image(decoded) => decoded.read_row(y, row),
            Self::Even(value) => row.fill(*value),
            Self::Derived { inputs, formula } => {
                let size = self.size();
                let rows: Vec<_> =
                    inputs.iter().map(|(input, nearest)| input.magnified_row(y, size, *nearest)).collect();
                for (x, texel) in row.iter_mut().enumerate() {
                    *texel =
                        formula.apply(std::array::from_fn(|input| rows.get(input).map_or(Vec4::ONE, |row| row[x])));
                }
            }
        }
    }
}
