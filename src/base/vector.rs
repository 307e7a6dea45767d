//! Long arrays of [`Wide`] numbers, at eight bytes each while they are of ordinary size.

use super::Wide;
use rayon::prelude::*;
use std::sync::Arc;

/// A vector of [`Wide`] that stores exponents only once some entry needs one.
#[derive(Clone, Debug, Default)]
pub(crate) struct WideVec {
    mantissas: Vec<f64>,
    /// Empty, or as long as `mantissas`.
    blocks: Vec<f64>,
}

impl WideVec {
    pub fn zeros(len: usize) -> Self {
        Self { mantissas: vec![0.0; len], blocks: Vec::new() }
    }

    /// The vector with a 1 at `index`.
    pub fn unit(len: usize, index: usize) -> Self {
        let mut vector = Self::zeros(len);
        vector.set(index, Wide::ONE);
        vector
    }

    /// Takes over ordinary doubles without copying them.
    pub fn from_plain(values: Vec<f64>) -> Self {
        let fit = |values: &[f64]| {
            values.iter().fold(true, |all, &value| all & Wide::fits_one_block(value))
        };
        let all_fit = values.par_chunks(1 << 16).all(fit);
        let mut vector = Self { mantissas: values, blocks: Vec::new() };
        for i in 0..if all_fit { 0 } else { vector.len() } {
            let value = Wide::from(vector.mantissas[i]);
            if value.block != 0.0 {
                vector.set(i, value);
            }
        }
        vector
    }

    /// The entries as doubles, where all are zero or within about 1e±77.
    pub fn as_plain(&self) -> Option<&[f64]> {
        self.blocks.iter().all(|&block| block == 0.0).then_some(&self.mantissas)
    }

    /// The entries as doubles, rounded to 0 or infinity where they must be.
    pub fn into_plain(self) -> Vec<f64> {
        if self.blocks.is_empty() {
            self.mantissas
        } else {
            self.iter().map(Wide::to_f64).collect()
        }
    }

    pub fn len(&self) -> usize {
        self.mantissas.len()
    }

    pub fn is_finite(&self) -> bool {
        self.mantissas.iter().all(|mantissa| mantissa.is_finite())
    }

    #[inline]
    pub fn get(&self, i: usize) -> Wide {
        Wide { mantissa: self.mantissas[i], block: self.blocks.get(i).copied().unwrap_or(0.0) }
    }

    #[inline]
    pub fn set(&mut self, i: usize, value: Wide) {
        self.mantissas[i] = value.mantissa;
        if let Some(block) = self.blocks.get_mut(i) {
            *block = value.block;
        } else if value.block != 0.0 {
            self.widen(i, value.block);
        }
    }

    #[cold]
    fn widen(&mut self, i: usize, block: f64) {
        self.blocks = vec![0.0; self.len()];
        self.blocks[i] = block;
    }

    #[inline]
    pub fn add(&mut self, i: usize, value: Wide) {
        self.set(i, self.get(i) + value);
    }

    #[inline]
    pub fn push(&mut self, value: Wide) {
        self.mantissas.push(value.mantissa);
        if !self.blocks.is_empty() {
            self.blocks.push(value.block);
        } else if value.block != 0.0 {
            self.widen(self.len() - 1, value.block);
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Wide> + Clone + '_ {
        (0..self.len()).map(|i| self.get(i))
    }
}

impl FromIterator<Wide> for WideVec {
    fn from_iter<I: IntoIterator<Item = Wide>>(values: I) -> Self {
        let values = values.into_iter();
        let mut vector =
            Self { mantissas: Vec::with_capacity(values.size_hint().0), blocks: Vec::new() };
        values.for_each(|value| vector.push(value));
        vector
    }
}

const PAGE_BITS: usize = 13;
const PAGE: usize = 1 << PAGE_BITS;

/// A machine's weights, in pages that its copies share: an edit copies one page, not ten million weights.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights {
    pages: Vec<Arc<WideVec>>,
}

impl Weights {
    /// Makes the pages side by side.
    pub fn from_fn(len: usize, weight: impl Fn(usize) -> Wide + Sync) -> Self {
        let page = |page: usize| {
            Arc::new((page * PAGE..len.min((page + 1) * PAGE)).map(&weight).collect())
        };
        Self { pages: (0..len / PAGE + 1).into_par_iter().map(page).collect() }
    }

    #[inline]
    pub fn get(&self, i: usize) -> Wide {
        self.pages[i >> PAGE_BITS].get(i % PAGE)
    }

    pub fn set(&mut self, i: usize, value: Wide) {
        Arc::make_mut(&mut self.pages[i >> PAGE_BITS]).set(i % PAGE, value);
    }

    /// The places where two arrays of one length differ; shared pages cost nothing.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = usize> + 'a {
        let pages = self.pages.iter().zip(&other.pages).enumerate();
        pages.filter(|(_, (a, b))| !Arc::ptr_eq(a, b)).flat_map(|(page, (a, b))| {
            (0..a.len().min(b.len()))
                .filter(move |&i| a.get(i) != b.get(i))
                .map(move |i| page * PAGE + i)
        })
    }
}

impl FromIterator<Wide> for Weights {
    fn from_iter<I: IntoIterator<Item = Wide>>(values: I) -> Self {
        let (mut pages, mut page) = (Vec::new(), WideVec::default());
        values.into_iter().for_each(|value| {
            page.push(value);
            if page.len() == PAGE {
                let next = WideVec { mantissas: Vec::with_capacity(PAGE), blocks: Vec::new() };
                pages.push(Arc::new(std::mem::replace(&mut page, next)));
            }
        });
        pages.push(Arc::new(page));
        Self { pages }
    }
}
